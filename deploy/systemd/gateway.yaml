# /etc/naoproxy/gateway.yaml. After a change: systemctl reload 'naoproxy-gateway@*'
# Instance 1 adds one to both ports.
admin: {listen: 127.0.0.1:9423}
drain_timeout: 8h                           # for which open sessions may outlive an upgrade
routes:
  - name: gateway
    listen: ":2423"
    upstream: original-destination
    allow_upstreams: ["198.51.100.0/24:23"] # your hosts
    intercept: {interfaces: [eth0]}         # where your clients arrive
    policy: default
