# SPDX-License-Identifier: GPL-3.0-or-later
id: qfe_blocks_sampled_values_source
label: Sampled Values Source
category: '[Grid Frequency]'
flags: [python, throttle]

parameters:
- id: interface
  label: Interface
  dtype: string
- id: stream
  label: Stream
  dtype: string
  default: ''
- id: channels
  label: Channels
  dtype: raw
  default: ('UA', 'UB', 'UC')
- id: samp_rate
  label: Sample rate (S/s)
  dtype: real
  default: samp_rate
- id: period
  label: Period (s)
  dtype: real
  default: '0.005'
  hide: part

outputs:
- {label: v, dtype: float, multiplicity: "${ len(channels.split(',') if isinstance(channels, str) else channels) }"}

asserts:
- ${ 400 <= samp_rate <= 200000 }
- ${ 0.001 <= period <= 0.05 }
- ${ len(channels) > 0 }

templates:
  imports: from gnuradio import qfe_blocks
  make: qfe_blocks.sampled_values_source(${interface}, ${stream}, ${channels}, samp_rate=${samp_rate}, period=${period})

documentation: |-
  Receives IEC 61850-9-2LE sampled values from a merging unit, in volts or amperes. It needs Linux and the capability CAP_NET_RAW, puts the interface in promiscuous mode, and sends nothing.

  Interface: the network interface on the process bus, such as eth1.

  Stream: its svID, APPID (0x4000) or MAC address. It may be empty if there is only one.

  Channels: of IA, IB, IC, IN, UA, UB, UC and UN, or numbers from 1.

  Sample rate: the stream's, such as 4000 or 4800. If it has another, the block stops and tells which.

  Period: how often frames are taken. Shorter lowers the latency, and costs more CPU.

  Lost frames, invalid values and a stream that has stopped give NaN. The first output carries the time of smpCnt in tags, which Frequency Estimator follows. Each output tags its own "input_quality" (good, questionable, test or simulated), which that block puts in its reports.

file_format: 1
