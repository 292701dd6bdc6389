# naoproxy as a native sidecar (Kubernetes 1.30 or later). Clients connect to port 2323
# of the pod, and the legacy host listens on 127.0.0.1:2300 inside it.
apiVersion: v1
kind: Pod
metadata:
  name: legacy-host
spec:
  # Keep this above the host's preStop sleep, plus the time that it needs to stop, plus NAOPROXY_DRAIN_TIMEOUT.
  terminationGracePeriodSeconds: 60
  initContainers:
    - name: naoproxy
      image: naoproxy # built from deploy/Dockerfile
      imagePullPolicy: IfNotPresent
      restartPolicy: Always # which makes it a sidecar: first to start, last to stop
      args: [serve]
      env:
        - {name: NAOPROXY_LISTEN, value: ":2323"}
        - {name: NAOPROXY_UPSTREAM, value: "127.0.0.1:2300"}
        - {name: NAOPROXY_POLICY, value: console}
        # For Prometheus to scrape it, use ":9323". That also shows /sessions to the cluster.
        - {name: NAOPROXY_ADMIN, value: "127.0.0.1:9323"}
        # A sidecar is signalled only after the host has gone, so this only lets its last output reach the clients.
        - {name: NAOPROXY_DRAIN_TIMEOUT, value: 5s}
        # Keep this times the most that a session can hold within the memory limit: 11 MiB, or 16 MiB with SSH.
        - {name: NAOPROXY_MAX_SESSIONS, value: "30"}
        - {name: NAOPROXY_LOG_FORMAT, value: json}
      ports:
        - {name: telnet, containerPort: 2323}
      startupProbe:
        exec: {command: [/naoproxy, health, --ready]}
        periodSeconds: 1
        failureThreshold: 30
      readinessProbe:
        exec: {command: [/naoproxy, health, --ready]}
      livenessProbe:
        exec: {command: [/naoproxy, health]}
      resources:
        requests: {cpu: 10m, memory: 32Mi}
        limits: {memory: 512Mi}
      securityContext:
        runAsNonRoot: true
        readOnlyRootFilesystem: true
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
        seccompProfile: {type: RuntimeDefault}
  containers:
    - name: host
      image: legacy-host # your emulator or console server
      # This is what gives open sessions time to end. Meanwhile a Service sends the pod no new clients.
      lifecycle:
        preStop:
          sleep: {seconds: 30}
