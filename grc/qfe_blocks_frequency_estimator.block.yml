# SPDX-License-Identifier: GPL-3.0-or-later
id: qfe_blocks_frequency_estimator
label: Grid Frequency Estimator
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
- id: profile
  label: Profile
  dtype: string
  default: monitoring
  options: [monitoring, protection, measurement]
  option_labels: [Monitoring (quiet), Protection (fast), Measurement (class M)]
- id: harmonics
  label: Harmonic orders
  dtype: raw
  default: (2, 3, 5, 7)
  hide: part
- id: wiring
  label: Wiring
  dtype: enum
  default: three_phase
  options: [three_phase, line_to_line, single_phase]
  option_labels: [Three phases, Two line voltages, One phase]
  option_attributes:
    inputs: [3, 2, 1]
- id: clock_ppm
  label: Clock error (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if clock_ppm else 'part' }
- id: report_rate
  label: Reports a second
  dtype: real
  default: '10'
  hide: part
- id: input_gains
  label: Input gains
  dtype: raw
  default: ()
  hide: ${ 'none' if input_gains else 'part' }
- id: input_phases_deg
  label: Input phase errors (degrees)
  dtype: raw
  default: ()
  hide: ${ 'none' if input_phases_deg else 'part' }
- id: pps
  label: PPS input
  dtype: bool
  default: 'False'
  hide: ${ 'none' if pps else 'part' }
- id: utc_grid
  label: Reports on the UTC grid
  dtype: bool
  default: 'False'
  hide: ${ 'none' if utc_grid else 'part' }

inputs:
- {label: v, dtype: float, multiplicity: "${ wiring.inputs }"}
- {label: pps, dtype: float, hide: "${ not pps }", optional: "${ not pps }"}

outputs:
- {label: freq, dtype: float, optional: true}
- {label: rocof, dtype: float, optional: true}
- {label: status, dtype: byte, optional: true}
- {id: reports, domain: message, optional: true}

asserts:
- ${ 10 <= nominal_freq <= 1000 }
- ${ 20 * nominal_freq <= 3 * samp_rate <= 600000 * nominal_freq }
- ${ all(1 <= order <= 50 for order in harmonics) }
- ${ profile in ('monitoring', 'protection', 'measurement') }
- ${ abs(clock_ppm) <= 10000 }
- ${ 0 <= report_rate <= 4 * nominal_freq }
- ${ all(1e-12 <= gain <= 1e12 for gain in input_gains) }
- ${ all(abs(angle) <= 360 for angle in input_phases_deg) }

templates:
  imports: from gnuradio import qfe_blocks
  make: qfe_blocks.frequency_estimator(${samp_rate}, ${nominal_freq}, ${profile}, ${harmonics},
    wiring='${wiring}', clock_ppm=${clock_ppm}, report_rate=${report_rate},
    input_gains=${input_gains}, input_phases_deg=${input_phases_deg},
    pps=${pps}, utc_grid=${utc_grid})
  callbacks:
  - set_clock_ppm(${clock_ppm})

documentation: |-
  Estimates grid frequency and its rate of change (ROCOF) from voltages in any unit. Unbalance, a dead phase, the phase order, DC offsets and harmonics need no setting.

  Inputs: phases a, b and c; or the line voltages ab and bc; or one phase.

  Outputs, one item for each input sample. Connect them from the top, without a gap:
  freq: Hz.
  rocof: Hz/s.
  status: 0 tracking, 1 acquiring, 2 holding (coasting through a fault or a phase jump), 3 no signal. With 1 and 3 there is no estimate: freq keeps its last value, and rocof is 0.

  reports: dictionaries with the time, frequency, ROCOF, status, cause of a hold, RMS and phasor of each phase, sequence magnitudes, unbalance and harmonic levels, for CSV Log, Frequency Alarm and the dashboard.

  Clock error: how fast the converter runs. 100 ppm moves 50 Hz by 5 mHz. Input Monitor measures it. It can change while the flowgraph runs.

  Input gains and phase errors: what each input reads for one true volt, and how far ahead, such as (0.002, 0.002, 0.0021) and (0.3, 0.2, 0.3). Both are taken out of the reports.

  PPS input: a GPS module's pulse per second on a spare input of the same converter. It gives UTC and corrects the converter's clock. The system clock names the second, and must be right within 0.4 s.

  Reports on the UTC grid: PPS or "rx_time" tags put them there. This setting does it by the system clock when there is neither, as a PMU server needs.

  Late reports: a Throttle passes thousands of samples at once, which at 1000 S/s is many seconds. On the Throttle's Advanced tab, set Maxoutbuf to 1024; or in a Python Snippet, call its set_max_noutput_items(20). Max Number of Output in the Options block does not help in GNU Radio 3.10.5.

  Profile: Monitoring is the quietest. Protection is the fastest, and passes the synchrophasor class P tests in simulation. Measurement passes those of class M, and so rejects interharmonics.

  Harmonic orders: those that the filter bank models. Others are filtered out.

  Tags: "status" marks each change of status, with its name. Tags on the first input pass to every output. The worst "input_quality" tag of any input goes into the reports.

file_format: 1
