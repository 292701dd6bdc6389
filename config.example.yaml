# Check it with:  naoproxy check config.example.yaml
# Run it with:    naoproxy serve --config config.example.yaml
# A route needs only listen and upstream. docs/configuration.md has every key.

log: {level: info, format: text}     # debug shows each negotiation; json suits a log collector
admin: {listen: 127.0.0.1:9323}      # health, metrics and sessions; off unless given
drain_timeout: 30s                   # how long sessions get to end after SIGTERM

routes:
  # An emulated minicomputer with several kinds of terminal.
  - name: vax
    listen: 127.0.0.1:2323           # or "[::1]:2323", unix:PATH, systemd:NAME
    upstream: 127.0.0.1:2300
    policy: console                  # a preset, or a path relative to this file
    rules:                           # the first match wins; otherwise the policy above
      - {client: [192.0.2.0/24], policy: line-printer}
      - {terminal: [tty33, "asr*"], policy: teletype-33}
    allow: [127.0.0.0/8, 192.0.2.0/24]
    deny: [192.0.2.7]
    max_sessions: 16
    max_sessions_per_client: 8
    idle_timeout: 2h
    # tls: {cert: server.pem, key: server.key, client_ca: ca.pem}
    # upstream_tls: {ca: ca.pem, server_name: host.example}
    # proxy_protocol: {send: v2, accept_from: [192.0.2.1]}

  # A printer behind a terminal server. Here it is the host that prints.
  - name: receipts
    listen: 127.0.0.1:2324
    upstream: 127.0.0.1:2301
    policy:                          # docs/policy.md has every key
      description: Receipt printer
      to_host:
        line_width: 40
        horizontal_stops: {every: 4}
        carriage_return: {pad: 2}
        formfeed: {action: newline, mode: enforce}
        bare_lf: crlf
        escapes: strip
        binary: format
        rate: 120                    # characters a second
      refuse_options: [linemode]
