routes:
  - name: inline
    listen: 127.0.0.1:2324
    upstream: original-destination
    allow_upstreams: [198.51.100.0/24]
    rules:
      - {name: vax, upstream: 198.51.100.10, policy: 0.5-policy.yaml}
      - {upstream: 198.51.100.11, policy: {window: relay, to_client: {line_width: auto, fold_indent: 2}}}
