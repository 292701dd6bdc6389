# For a bulletin board or a DOS host, seen from a UTF-8 terminal. Its line drawing is code page 437,
# with pictures for control codes, and is usually sent under BINARY. File transfers are left alone.
description: Like console, with CP437 converted to UTF-8
extends: console
charset: {host: cp437-graphics, client: utf-8}
