# SPDX-License-Identifier: GPL-3.0-or-later
id: qfe_blocks_recording_source
label: Recording Source
category: '[Grid Frequency]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
- id: channels
  label: Channels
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
- id: output_rate
  label: Output rate (S/s)
  dtype: real
  default: samp_rate
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
- id: file_rate
  label: File's rate (S/s)
  dtype: raw
  default: None
  hide: part
- id: encoding
  label: Encoding
  dtype: string
  default: ''
  hide: part
- id: sample_type
  label: Sample type
  dtype: enum
  default: ''
  options: ['', float32, float64, complex64, int8, uint8, int16, uint16, int32]
  option_labels: [By the name, float32, float64, complex64, int8, uint8, int16, uint16, int32]
  hide: part
- id: channel_count
  label: Channel count
  dtype: raw
  default: None
  hide: part

outputs:
- {label: v, dtype: float, multiplicity: "${ wiring.inputs }"}

asserts:
- ${ len(path) > 0 }
- ${ 100 <= output_rate <= 1e7 }
- ${ file_rate is None or 1 <= file_rate <= 1e9 }
- ${ channel_count is None or 1 <= channel_count <= 1024 }

templates:
  imports: from gnuradio import qfe_blocks
  make: |-
    qfe_blocks.recording_source(
        ${path}, ${channels}, samp_rate=${file_rate}, wiring='${wiring}', encoding=${encoding},
        output_rate=${output_rate}, repeat=${repeat}, sample_type='${sample_type}',
        channel_count=${channel_count})

documentation: |-
  Plays the voltages of a COMTRADE record (.cfg, .dat, .cff), an audio file, a table, SigMF or a File Sink's raw samples, resampled to the output rate. Gaps come out as NaN. It is not paced: add a Throttle for real time, with Maxoutbuf (on its Advanced tab) at 1024, or at a low rate results come many seconds late.

  Channels: names, or numbers from 1, such as 9,10,11. Leave it empty to take the voltages that stand out. "qfe info FILE" lists them.
  File's rate: for raw samples or a table without times, or to override the file's own.
  Encoding: such as cp1251, if the guess garbles the channels' names.
  Sample type, Channel count: of raw samples. A File Sink's float is float32, its short int16, and its vector length the channel count.

file_format: 1
