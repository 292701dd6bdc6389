log: {level: DEBUG, format: json}
admin: {listen: 127.0.0.1:9323}
drain_timeout: 1m
routes:
  - name: VAX
    listen: "[::1]:2323"
    upstream: Host.Example
    policy: console
    rules:
      - {client: [192.0.2.0/25], terminal: "VT*", policy: plain-text}
      - {client: [192.0.2.0/24], policy: line-printer}
      - {terminal: [tty33, "asr*"], policy: teletype-33}
    allow: [192.0.2.9/24, "::ffff:198.51.100.1"]
    deny: 192.0.2.7
    max_sessions: "10"
    max_sessions_per_client: 2
    dial_timeout: 1s
    handshake_timeout: 2s
    idle_timeout: 2h
    half_close_timeout: off
    keepalive: 0s
    proxy_protocol: {send: v2, accept_from: [127.0.0.1]}
    urgent: forward
  - listen: :2324
    upstream: original-destination
    allow_upstreams: ["192.0.2.0/24:23", "2001:db8::1"]
  - {listen: "unix:in.sock", upstream: "unix:Out.sock", policy: , rules: , proxy_protocol: }
