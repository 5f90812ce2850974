# SPDX-License-Identifier: GPL-3.0-or-later
id: qfe_blocks_frequency_alarm
label: Frequency Alarm
category: '[Grid Frequency]'
flags: [python]

parameters:
- id: under_freq
  label: Under (Hz)
  dtype: raw
  default: '49.8'
- id: under_delay
  label: Under delay (s)
  dtype: real
  default: '0.5'
  hide: part
- id: over_freq
  label: Over (Hz)
  dtype: raw
  default: '50.2'
- id: over_delay
  label: Over delay (s)
  dtype: real
  default: '0.5'
  hide: part
- id: rocof
  label: ROCOF (Hz/s)
  dtype: raw
  default: '1.0'
- id: rocof_delay
  label: ROCOF delay (s)
  dtype: real
  default: '0.5'
  hide: part
- id: freq_hysteresis
  label: Hysteresis (Hz)
  dtype: real
  default: '0.02'
  hide: part
- id: rocof_hysteresis
  label: Hysteresis (Hz/s)
  dtype: real
  default: '0.1'
  hide: part
- id: under_voltage
  label: Block below (pu)
  dtype: raw
  default: None
- id: nominal_voltage
  label: Nominal voltage
  dtype: raw
  default: None
  hide: part
- id: loss_delay
  label: Loss delay (s)
  dtype: real
  default: '0.5'
  hide: part

inputs:
- {id: reports, domain: message}

outputs:
- {id: alarms, domain: message, optional: true}

asserts:
- ${ under_freq is None or under_freq >= 0 }
- ${ over_freq is None or over_freq >= 0 }
- ${ under_freq is None or over_freq is None or under_freq <= over_freq }
- ${ rocof is None or 0 <= rocof_hysteresis <= 0.9 * rocof }
- ${ under_delay >= 0 }
- ${ over_delay >= 0 }
- ${ rocof_delay >= 0 }
- ${ freq_hysteresis >= 0 }
- ${ under_voltage is None or 0.1 <= under_voltage <= 0.95 }
- ${ nominal_voltage is None or nominal_voltage >= 1e-12 }
- ${ nominal_voltage is None or under_voltage is not None }
- ${ loss_delay >= 0 }

templates:
  imports: from gnuradio import qfe_blocks
  make: |-
    qfe_blocks.frequency_alarm(
        ${under_freq}, ${over_freq}, ${rocof}, under_delay=${under_delay},
        over_delay=${over_delay}, rocof_delay=${rocof_delay},
        freq_hysteresis=${freq_hysteresis}, rocof_hysteresis=${rocof_hysteresis},
        under_voltage=${under_voltage}, nominal_voltage=${nominal_voltage},
        loss_delay=${loss_delay})

documentation: |-
  This is no certified protection relay. Do not use it to protect people or plant.

  Watches the reports of Grid Frequency Estimator. An alarm is raised when its value has been past the threshold for the delay, and cleared when the value is back by the hysteresis. A threshold of None is off. ROCOF counts in either direction.

  Only tracking estimates count, so a phase jump, a sag or a dead input raises nothing. The report rate sets how finely the delays are timed.

  A line that is switched off rings down at a frequency of its own. Set Block below (0.8 is usual) to block the alarms while the voltage is low, or falls after a leap of the frequency; their delays are then at least 0.15 s. A voltage that stays low for the loss delay raises loss_of_supply. Nominal voltage is the RMS of one input, in the input's unit; None learns it.

  alarms: a dictionary at each change, with alarm (under_frequency, over_frequency, rocof or loss_of_supply), active, value, threshold, time_s and utc_s.

file_format: 1
