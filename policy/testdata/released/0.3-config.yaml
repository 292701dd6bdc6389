defaults:
  listen: 127.0.0.1:2222
  listen_protocol: ssh
  ssh: {host_key: host_key, authorized_keys: authorized_keys}
  serial: {baud: 115200}
  policy: console
routes:
  - name: vax
    description: VAX-11/780 console
    upstream: 127.0.0.1:2300
    shared: {history: 128KiB, log: vax.log}
  - name: vax-guest
    upstream: route:vax
    watch: true
    shared: {history: 0}
  - name: board
    upstream: serial:/dev/ttyUSB0
    shared: true
  - name: sw1
    upstream: 192.0.2.11
    policy: 0.3-policy.yaml
