# SPDX-License-Identifier: GPL-3.0-or-later
id: qfe_blocks_event_recorder
label: Event Recorder
category: '[Grid Frequency]'
flags: [python]

parameters:
- id: samp_rate
  label: Sample rate (S/s)
  dtype: real
  default: samp_rate
- id: nominal_freq
  label: Nominal (Hz)
  dtype: real
  default: '50'
- id: directory
  label: Directory
  dtype: string
  default: ''
- id: wiring
  label: Wiring
  dtype: enum
  default: three_phase
  options: [three_phase, line_to_line, single_phase]
  option_labels: [Three phases, Two line voltages, One phase]
  option_attributes:
    inputs: [3, 2, 1]
- id: nominal_voltage
  label: Nominal voltage
  dtype: raw
  default: None
  hide: part
- id: under_freq
  label: Under (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if under_freq is None else 'none' }
- id: over_freq
  label: Over (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if over_freq is None else 'none' }
- id: rocof
  label: ROCOF (Hz/s)
  dtype: real
  default: '0.5'
  hide: part
- id: phase_jump
  label: Phase jump (deg)
  dtype: real
  default: '5'
  hide: part
- id: unit
  label: Unit
  dtype: string
  default: V
  hide: part
- id: names
  label: Voltage names
  dtype: raw
  default: ()
  hide: part
- id: input_gains
  label: Input gains
  dtype: raw
  default: ()
  hide: part

inputs:
- {label: v, dtype: float, multiplicity: "${ wiring.inputs }"}
- {id: reports, domain: message, optional: true}
- {id: health, domain: message, optional: true}

outputs:
- {id: events, domain: message, optional: true}

asserts:
- ${ 10 <= nominal_freq <= 1000 }
- ${ 20 * nominal_freq <= 3 * samp_rate <= 600000 * nominal_freq }
- ${ nominal_voltage is None or nominal_voltage >= 1e-12 }
- ${ under_freq is None or under_freq >= 0 }
- ${ over_freq is None or over_freq >= 0 }
- ${ under_freq is None or over_freq is None or under_freq <= over_freq }
- ${ rocof >= 0.001 }
- ${ 1 <= phase_jump <= 180 }
- ${ all(1e-12 <= gain <= 1e12 for gain in input_gains) }

templates:
  imports: from gnuradio import qfe_blocks
  make: |-
    qfe_blocks.event_recorder(
        ${samp_rate}, ${nominal_freq}, ${directory}, wiring='${wiring}',
        nominal_voltage=${nominal_voltage}, under_freq=${under_freq}, over_freq=${over_freq},
        rocof=${rocof}, phase_jump=${phase_jump}, unit=${unit}, names=${names},
        input_gains=${input_gains})

documentation: |-
  Finds dips, swells, interruptions and phase jumps in the voltages. With the reports of Grid Frequency Estimator it also finds under-frequency, over-frequency and ROCOF events, and dates every event by them. With the health of Input Monitor it adds faults of the input.

  With a Directory, each event's waveform is saved as COMTRADE in its folder captures, from 1 s before. Give History Store the same directory.

  Nominal voltage is the RMS of one input, in the input's unit; None gives each input a sliding reference. Under and Over of None are 0.4 % from the nominal frequency.

  Input gains: give the same as to the estimator. The nominal voltage and the waveforms are then in true volts.

  events: a dictionary when an event starts, ends or gains its waveform or figures, with id, kind, active, time_s, start_utc_s, duration_s, value, unit, detail and capture. A frequency event adds its onset, extreme and recovery. The latest with an id replaces the earlier.

file_format: 1
