# naoproxy as a native sidecar (Kubernetes 1.30 or later). Clients connect to port 2323
# of the pod, and the legacy host listens on 127.0.0.1:2300 inside it.
apiVersion: v1
kind: ConfigMap
metadata:
  name: naoproxy
data:
  config.yaml: |
    auto_reload: true
    # For Prometheus to scrape it, listen on ":9323". That also shows /sessions to the cluster.
    admin: {listen: 127.0.0.1:9323, control: /run/naoproxy/control}
    # A sidecar is signalled only after the host has gone, so this only lets its last output reach the clients.
    drain_timeout: 5s
    routes:
      - listen: ":2323"
        upstream: 127.0.0.1:2300
        policy: console
        # Keep this times the most that a session can hold within the memory limit: 11 MiB, or 16 MiB with SSH.
        max_sessions: 30
---
apiVersion: v1
kind: Pod
metadata:
  name: legacy-host
  labels: {app.kubernetes.io/name: legacy-host}
spec:
  # Keep this above the host's preStop sleep, plus the time that it needs to stop, plus drain_timeout.
  terminationGracePeriodSeconds: 60
  volumes:
    - {name: config, configMap: {name: naoproxy}}
    - {name: control, emptyDir: {}}
  initContainers:
    - name: naoproxy
      image: naoproxy # built from deploy/Dockerfile
      imagePullPolicy: IfNotPresent
      restartPolicy: Always # which makes it a sidecar: first to start, last to stop
      args: [serve, --config, /etc/naoproxy/config.yaml]
      volumeMounts:
        - {name: config, mountPath: /etc/naoproxy, readOnly: true} # with a subPath, it would never be updated
        - {name: control, mountPath: /run/naoproxy}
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
---
apiVersion: v1
kind: Service
metadata:
  name: legacy-host
spec:
  selector: {app.kubernetes.io/name: legacy-host}
  ports:
    # A number, since some Kubernetes releases do not look up the names of a sidecar's ports.
    - {name: telnet, port: 23, targetPort: 2323}
