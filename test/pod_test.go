//go:build linux

package test

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
)

// project gives a volume new contents as the kubelet does: each name is a link through ..data, which is swapped.
func project(t *testing.T, volume string, files map[string]string) {
	t.Helper()
	version, err := os.MkdirTemp(volume, "..version")
	check(t, err)
	check(t, os.Chmod(version, 0o755))
	for name, text := range files {
		check(t, os.WriteFile(filepath.Join(version, name), []byte(text), 0o644))
	}
	check(t, os.Symlink(filepath.Base(version), volume+"/..data_tmp"))
	check(t, os.Rename(volume+"/..data_tmp", volume+"/..data"))
	for name := range files {
		if err := os.Symlink("..data/"+name, filepath.Join(volume, name)); !os.IsExist(err) {
			check(t, err)
		}
	}
}

// buildLastStage returns the image's files. The first stage would pull an image, so a folder stands in for it.
func buildLastStage(t *testing.T) (root string) {
	t.Helper()
	dir, buildah := tempDir(t), need(t, "buildah", "buildah")
	check(t, os.Chmod(dir, 0o755))
	check(t, os.MkdirAll(dir+"/build/etc/ssl/certs", 0o755))
	writeFile(t, dir, "build/etc/ssl/certs/ca-certificates.crt", "")
	run(t, "", "env", "CGO_ENABLED=0", "go", "build", "-o", dir+"/build/src/out/naoproxy", "..")
	_, stage, _ := strings.Cut(readFile(t, "../deploy/Dockerfile"), "FROM scratch")
	writeFile(t, dir, "build/Dockerfile", "FROM scratch"+strings.ReplaceAll(stage, "--from=build ", ""))
	run(t, "", buildah, "--root", dir+"/store", "--runroot", dir+"/run", "--storage-driver", "vfs",
		"build", "--isolation", "chroot", "--format", "docker", "--pull-never", "--output",
		"type=local,dest="+dir+"/root", dir+"/build")
	return dir + "/root"
}

func TestThePodRunsTheImageAndFollowsItsConfigMap(t *testing.T) {
	t.Parallel()
	type probe struct{ Exec struct{ Command []string } }
	var configMap struct{ Data map[string]string }
	var service struct {
		Spec struct{ Selector map[string]string }
	}
	var pod struct {
		Metadata struct{ Labels map[string]string }
		Spec     struct {
			Sidecars []struct {
				Args   []string
				Mounts []struct {
					Name string
					Path string `yaml:"mountPath"`
				} `yaml:"volumeMounts"`
				Startup   probe `yaml:"startupProbe"`
				Readiness probe `yaml:"readinessProbe"`
				Liveness  probe `yaml:"livenessProbe"`
			} `yaml:"initContainers"`
		}
	}
	documents := yaml.NewDecoder(strings.NewReader(readFile(t, "../deploy/pod.yaml")))
	check(t, documents.Decode(&configMap))
	check(t, documents.Decode(&pod))
	check(t, documents.Decode(&service))
	equal(t, "the Service selects the pod", len(pod.Metadata.Labels) > 0 &&
		maps.Equal(service.Spec.Selector, pod.Metadata.Labels), true)
	sidecar, image := pod.Spec.Sidecars[0], readFile(t, "../deploy/Dockerfile")
	bwrap, root := need(t, "bwrap", "bubblewrap"), buildLastStage(t)
	isolate(t)

	user, group, _ := strings.Cut(values(image, "USER ")[0], ":")
	runtime, volumes := []string{"--reuid", user, "--regid", group, "--clear-groups", bwrap, "--ro-bind", root, "/"},
		map[string]string{}
	for _, mount := range sidecar.Mounts {
		volumes[mount.Name] = tempDir(t)
		check(t, os.Chmod(volumes[mount.Name], 0o777))
		check(t, os.MkdirAll(root+mount.Path, 0o755))
		runtime = append(runtime, "--bind", volumes[mount.Name], mount.Path)
	}
	run(t, "", "chmod", "-R", "a+rX", root)
	inside := func(args ...string) *exec.Cmd {
		command := exec.Command("setpriv", slices.Concat(runtime, args)...)
		command.Env = values(image, "ENV ")
		return command
	}
	expectProbes := func(want int) {
		for _, probe := range []probe{sidecar.Startup, sidecar.Readiness, sidecar.Liveness} {
			equal(t, fmt.Sprint("status of ", probe), start(t, inside(probe.Exec.Command...)).exitStatus(t), want)
		}
	}
	project(t, volumes["config"], configMap.Data)
	expectProbes(1)
	h, d := hostAt(t, "tcp", "127.0.0.1:2300"),
		startDaemon(t, inside(append([]string{"/naoproxy"}, sidecar.Args...)...))
	d.logged(t, "health endpoint is up")
	expectProbes(0)
	client := dial(t, "127.0.0.1:2323")
	onlyDialledFor(t, client, h).reaches(client, "a\n", "a\r\n")

	project(t, volumes["config"], map[string]string{
		"config.yaml": strings.Replace(configMap.Data["config.yaml"], "policy: console", "policy: transparent", 1),
	})
	d.logged(t, "reloaded")
	second := dial(t, "127.0.0.1:2323")
	onlyDialledFor(t, second, h).reaches(second, "a\n", "a\n")
	equal(t, "status of disconnect", start(t, inside("/naoproxy", "disconnect", "1")).exitStatus(t), 0)
	client.expectLast(disconnected)
}
