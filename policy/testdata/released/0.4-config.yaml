admin: {listen: 127.0.0.1:9323, control: control.sock}
auto_reload: true
defaults:
  shared: {keyboard: exclusive, log: logs/}
  escape: "^T"
routes:
  - {name: vax, listen: 127.0.0.1:2323, upstream: 127.0.0.1:2300, policy: 0.4-policy.yaml}
  - {name: upload, listen: 127.0.0.1:2323, upstream: "route:vax", escape: off}
  - {name: pdp11, listen: 127.0.0.1:2323, upstream: 127.0.0.1:2301, shared: {keyboard: anyone}, escape: ENQ}
  - name: inline
    listen: 127.0.0.1:2324
    upstream: original-destination
    allow_upstreams: [198.51.100.0/24]
    rules:
      - {upstream: [198.51.100.10, "198.51.100.16/28:23"], policy: console}
      - {upstream: 198.51.100.11, client: 192.0.2.0/24, policy: {to_client: {line_width: 80, fold: characters}}}
