# Check it with:  naoproxy check config.example.yaml
# Run it with:    naoproxy serve --config config.example.yaml
# A route needs only listen and upstream. docs/configuration.md has every key.

log: {level: info, format: text}     # debug shows each negotiation; json suits a log collector
admin:
  listen: 127.0.0.1:9323             # the status page, health and metrics; off unless given
  # control: control.sock            # for naoproxy reload, trace, disconnect and sessions
auto_reload: false                   # true reloads when a file that was read has changed
drain_timeout: 30s                   # how long sessions get to end after SIGTERM

defaults:                            # for every route that does not say otherwise
  idle_timeout: 2h

routes:
  # An emulated minicomputer with several kinds of terminal.
  - name: vax
    description: VAX-11/780 console  # shown in the menu and on the status page
    listen: 127.0.0.1:2323           # or "[::1]:2323", unix:PATH, systemd:NAME
    upstream: 127.0.0.1:2300
    policy: console                  # a preset, or a path relative to this file
    rules:                           # the first match wins; otherwise the policy above
      - {name: printers, client: [192.0.2.0/24], policy: line-printer}
      - {terminal: [tty33, "asr*"], policy: teletype-33}
    allow: [127.0.0.0/8, 192.0.2.0/24]
    deny: [192.0.2.7]
    max_sessions: 16
    max_sessions_per_client: 8
    shared: true                     # stay connected, for all clients; or {history: 64KiB, log: logs/, keyboard: exclusive}
    # escape: "^T"                   # starts a command to the proxy: who is on, take the keyboard, break, leave
    # record: recordings             # what each client is shown, for asciinema
    # record_limit: 64MiB
    # listen_protocol: ssh           # or raw
    # ssh: {host_key: host_ed25519, authorized_keys: authorized_keys}
    # tls: {cert: server.pem, key: server.key, client_ca: ca.pem}
    # upstream_tls: {ca: ca.pem, server_name: host.example}
    # proxy_protocol: {send: v2, accept_from: [192.0.2.1]}

  # A second route to that console. Routes on one port are chosen from a menu.
  - name: vax-guest
    listen: 127.0.0.1:2323
    upstream: route:vax
    watch: true                      # what its clients type never reaches the host
    policy: console

  # A printer behind a terminal server. Here it is the host that prints.
  - name: receipts
    listen: 127.0.0.1:2324
    upstream: 127.0.0.1:2301
    upstream_protocol: raw           # it does not speak Telnet
    policy:                          # docs/policy.md has every key
      description: Receipt printer
      to_host:
        line_width: 40
        fold: words                  # or characters, or truncate
        fold_indent: 2               # for the rest of a folded line; or auto
        print_jobs: unless_text      # a driver's output passes exactly
        horizontal_stops: {every: 4}
        carriage_return: {pad: 2}
        formfeed: {action: newline, mode: enforce}
        bare_lf: crlf
        escapes: render              # no sequences, but their effect on the line stays
        binary: format
        rate: 120                    # characters a second
      refuse_options: [linemode, echo, suppress-go-ahead]

  # A switch behind a console server, for scripts.
  - name: switch
    listen: 127.0.0.1:2325
    upstream: 127.0.0.1:2302
    policy:
      extends: console
      charset: {host: latin1}        # converted both ways; the client has UTF-8
      to_client:
        escapes: render
        controls: render             # each line as a screen would show it
        settle_time: 50ms            # the silence after which an unfinished line goes out
        pager: answer                # or {also: [REGEXP]}, for prompts of other shapes
        queries: answer              # for a device that asks where the cursor is
      to_host:
        map: {DEL: BS}
        line_end: cr
        line_delay: 100ms            # so that a paste is not lost

  # An inline gateway. naoproxy intercept --apply loads the rules that it needs.
  # - name: inline
  #   listen: ":2326"
  #   upstream: original-destination
  #   allow_upstreams: ["198.51.100.0/24:23"]
  #   intercept: {interfaces: [eth0], except: [192.0.2.9], when_down: pass}
  #   policy: {to_client: {line_width: 40, fold: words, refill: 72}}

  # A Teletype on a serial line. The device must be there when the proxy starts.
  # - name: teletype
  #   listen: serial:/dev/ttyUSB0    # an upstream can be one too
  #   serial: {baud: 110, data_bits: 7, parity: even, stop_bits: 2, flow: none}
  #   terminal: {type: tty33, columns: 72, lines: 66}
  #   upstream: 127.0.0.1:2300
  #   policy:
  #     extends: teletype-33
  #     window: limit                # tell the host the line width
  #     to_client: {fill: del, discard_on: [DEL], page_size: {lines: 66, pause: true, prompt: MORE}}
  #     to_host: {case: lower}
