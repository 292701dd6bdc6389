# For SIMH, QEMU, ser2net and other console servers. They turn BINARY on even for plain
# text, which suspends "default". Otherwise the two are the same.
# XMODEM, YMODEM, ZMODEM and Kermit are still recognised and left alone.
description: Like default, under BINARY too, for SIMH, QEMU and ser2net
extends: default
to_client:
  binary: format
to_host:
  binary: format
