id: kofdm_link_monitor
label: Link Monitor
category: '[kofdm]'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: out
  domain: message
  optional: true
- id: channel
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
- id: bad
  domain: message
  optional: true
- id: stats
  domain: message
  optional: true

templates:
  imports: from gnuradio import kofdm
  make: |-
    kofdm.link_monitor()
    ${gui_hint() % "self.{}.widget()".format(id)}

documentation: |-
  Shows the channel over time and frequency, the delay profile, the constellation, SNR and Doppler
  over time, the counts, and the last frames. Connect each port to the Receiver's port of the same name.

  It takes any mixture of modes and lengths, and skips the frames that it has no time to draw.
  Hold freezes it, and a click on a row shows that frame. The menu follows one transmitter.

file_format: 1
