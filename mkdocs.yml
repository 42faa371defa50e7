site_name: gr-kofdm
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false # It would be fetched from another host.
extra_css: [site.css]
hooks: [tools/home_page.py]
watch: [README.md]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - tutorial-wireshark.md
      - tutorial-grc.md
      - tutorial-estimator.md
  - Tasks:
      - installation.md
      - nothing-decodes.md
      - recordings.md
      - scan.md
      - radios.md
      - wifi.md
      - ip.md
      - flowgraphs.md
      - python.md
      - profiles.md
  - How it works:
      - receiver.md
      - interference.md
      - other-waveforms.md
      - performance.md
      - papers.md
      - development.md
  - Reference:
      - glossary.md
      - reference/command-line.md
      - reference/python.md
      - reference/grc.md
      - native-frame.md
