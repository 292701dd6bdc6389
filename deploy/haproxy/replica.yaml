# The first replica behind haproxy.cfg. The second differs only in its own address.
admin: {listen: 192.0.2.11:9323}
drain_timeout: 1h                # how long sessions may stay after SIGTERM
routes:
  - listen: 192.0.2.11:2323
    upstream: 192.0.2.20:23
    proxy_protocol:
      accept_from: [192.0.2.1]   # the balancer
      send: v1                   # remove this unless the host reads PROXY headers
