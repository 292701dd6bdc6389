# For scripts that drive switches, routers and firewalls, also behind a console server.
# Pager prompts such as --More-- are answered with a space, and the script never sees them.
description: Like plain-text, and answers pagers, under BINARY too
extends: plain-text
to_client:
  pager: answer
  binary: format
to_host:
  binary: format
