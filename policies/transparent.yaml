# For anyone who wants the gateway (access rules, TLS, metrics) and no formatting,
# or a baseline to compare with. Every byte arrives as it was sent.
description: Relays everything unchanged
