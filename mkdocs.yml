# SPDX-License-Identifier: GPL-3.0-or-later
site_name: gr-qfe
site_dir: build/manual
strict: true
use_directory_urls: false # so that the built pages open from the disk
theme:
  name: readthedocs
  highlightjs: false # it would load from the internet
extra_css: [manual.css]
hooks: [scripts/manual_links.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tasks: [tasks/record.md, tasks/event.md, tasks/socket.md, tasks/flowgraph.md, tasks/paper.md]
  - Reference:
      - install.md
      - recordings.md
      - events.md
      - formats.md
      - archives.md
      - live.md
      - monitor.md
      - store.md
      - mqtt.md
      - pmu.md
      - timing.md
      - sampled_values.md
      - blocks.md
      - python.md
  - Method: [algorithm.md, accuracy.md, performance.md, architecture.md]
