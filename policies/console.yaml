# For SIMH, QEMU, ser2net and other console servers. They turn BINARY on even for plain
# text, which makes "default" stand aside. Its numbers are those of "default".
# XMODEM, YMODEM, ZMODEM and Kermit are still recognised and left alone.
description: Like default, for SIMH, QEMU and ser2net, which send text under BINARY
extends: default
to_client:
  binary: format
to_host:
  binary: format
