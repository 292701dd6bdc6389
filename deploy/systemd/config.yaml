# /etc/naoproxy/config.yaml. After a change: systemctl reload naoproxy
admin: {listen: 127.0.0.1:9323}
routes:
  - name: telnet
    listen: systemd:telnet      # the port is set in naoproxy.socket
    upstream: 127.0.0.1:2300    # your host
    policy: default             # console for SIMH, QEMU and ser2net; see "naoproxy policies"
