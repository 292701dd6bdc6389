routes:
  - name: inline
    listen: ":2323"
    upstream: original-destination
    allow_upstreams: ["198.51.100.0/24:23", "[2001:db8::/64]:23"]
    intercept: {interfaces: [eth0, eth1], except: [192.0.2.9, 203.0.113.0/24], when_down: refuse}
    policy: 0.6-policy.yaml
