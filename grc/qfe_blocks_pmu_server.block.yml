# SPDX-License-Identifier: GPL-3.0-or-later
id: qfe_blocks_pmu_server
label: PMU Server
category: '[Grid Frequency]'
flags: [python]

parameters:
- id: address
  label: Address
  dtype: string
  default: '4712'
- id: nominal_freq
  label: Nominal (Hz)
  dtype: real
  default: '50.0'
- id: pmu_id
  label: PMU id
  dtype: int
  default: '1'
- id: station
  label: Station
  dtype: string
  default: gr-qfe
- id: report_rate
  label: Reports a second
  dtype: real
  default: '50'
- id: wiring
  label: Wiring
  dtype: enum
  default: three_phase
  options: [three_phase, line_to_line, single_phase]
  option_labels: [Three phases, Two line voltages, One phase]
- id: udp_destination
  label: UDP destination
  dtype: string
  default: ''
  hide: part
- id: basic_frames
  label: Basic frames
  dtype: bool
  default: 'False'
  hide: part
- id: udp_on_command
  label: UDP on command
  dtype: bool
  default: 'False'
  hide: part
- id: location
  label: Location
  dtype: raw
  default: ()
  hide: part
- id: profile
  label: Profile
  dtype: enum
  default: unstated
  options: [unstated, monitoring, protection, measurement]
  option_labels: [Not stated, Monitoring, Protection, Measurement]
  hide: part

inputs:
- {id: reports, domain: message}

asserts:
- ${ nominal_freq in (50, 60) }
- ${ 1 <= pmu_id <= 65534 }
- ${ 1 <= report_rate <= 240 and report_rate % 1 == 0 }
- ${ len(station) <= 16 }
- ${ bool(udp_destination) or not udp_on_command }
- ${ len(location) in (0, 2, 3) and all(abs(part) <= most for part, most in zip(location, (90, 180, 10000))) }

templates:
  imports: from gnuradio import qfe_blocks
  make: qfe_blocks.pmu_server(${address}, ${nominal_freq}, pmu_id=${pmu_id}, station=${station}, report_rate=${report_rate}, wiring='${wiring}', udp_destination=${udp_destination}, basic_frames=${basic_frames}, udp_on_command=${udp_on_command}, location=${location}, profile='${profile}')

documentation: |-
  Serves phasors, frequency and ROCOF as IEEE C37.118.2, over TCP and UDP on one port.

  Give Frequency Estimator the same nominal frequency, reports a second and wiring, and a time base: a PPS input, rx_time tags or the UTC grid. Frames say "unsynchronised" unless its clock is locked.

  Address: with 4712, only this machine can connect. 0.0.0.0:4712 serves the whole network; the protocol has no authentication.

  UDP destination: HOST:PORT that gets the stream without asking, with CFG-2 once a minute.

  UDP on command: commands over TCP, data over UDP. The destination gets data only while a TCP client has turned it on, and TCP carries none.

  Location and Profile are for CFG-3: (degrees north, degrees east) or with metres of elevation as a third number, and the estimator's profile.

  Basic frames: for clients that reject the full frames. Frequency is in whole mHz and ROCOF in 0.01 Hz/s, and STAT has no time error or unlocked time.

file_format: 1
