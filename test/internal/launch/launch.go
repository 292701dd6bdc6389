// Package launch builds naoproxy and finds ports, for the tests and the benchmark.
package launch

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
)

// Build compiles the product into dir, and returns the binary's path.
func Build(dir string, flags ...string) (string, error) {
	if err := listSources(); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "naoproxy")
	args := append(append([]string{"build", "-o", path}, flags...), "github.com/naoproxy/naoproxy")
	if out, err := exec.Command("go", args...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, out)
	}
	return path, nil
}

// listSources lists every folder of the module. The test cache cannot see what the compiler reads,
// but it notes the size and time of each file in a folder that the test has listed.
func listSources() error {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}").Output()
	if err != nil {
		return fmt.Errorf("go list: %w", err)
	}
	return filepath.WalkDir(string(bytes.TrimSpace(root)), func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return err
	})
}

// BuildChanged is [Build] with one text replaced in one file of a package. The change is
// laid over the source, so that the product needs no switch for it.
func BuildChanged(dir, pkg, file, old, changed string, flags ...string) (string, error) {
	folder, err := exec.Command("go", "list", "-f", "{{.Dir}}", "github.com/naoproxy/naoproxy/"+pkg).Output()
	if err != nil {
		return "", fmt.Errorf("go list: %w", err)
	}
	original, edited, overlay := filepath.Join(string(bytes.TrimSpace(folder)), file), filepath.Join(dir, file),
		filepath.Join(dir, "overlay.json")
	source, err := os.ReadFile(original)
	if err != nil || !bytes.Contains(source, []byte(old)) {
		return "", errors.Join(err, fmt.Errorf("%s does not hold %q", original, old))
	}
	if err := errors.Join(
		os.WriteFile(edited, bytes.Replace(source, []byte(old), []byte(changed), 1), 0o600),
		os.WriteFile(overlay, fmt.Appendf(nil, `{"Replace": {%q: %q}}`, original, edited), 0o600),
	); err != nil {
		return "", err
	}
	return Build(dir, append(flags, "-overlay", overlay)...)
}

// Listen listens on a free loopback port.
func Listen() (*net.TCPListener, error) {
	return net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
}

// Listens reports whether something in this thread's network namespace listens on an IPv4 address.
func Listens(addr string) bool {
	target := netip.MustParseAddrPort(addr)
	table, _ := os.ReadFile("/proc/thread-self/net/tcp")
	ip := binary.NativeEndian.Uint32(target.Addr().AsSlice())
	return bytes.Contains(table, fmt.Appendf(nil, " %08X:%04X 00000000:0000 0A ", ip, target.Port()))
}

// ResidentBytes returns the resident memory of a process.
func ResidentBytes(pid int) (int, error) {
	pages, err := ProcFields(pid, "statm", 1)
	return pages * os.Getpagesize(), err
}

// ProcFields adds up fields of a file in a process's /proc directory, counted from 0 after any ")".
func ProcFields(pid int, name string, indexes ...int) (sum int, err error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, name))
	if err != nil {
		return 0, err
	}
	fields := bytes.Fields(text[bytes.LastIndexByte(text, ')')+1:])
	for _, i := range indexes {
		n, err := strconv.Atoi(string(fields[i]))
		if err != nil {
			return 0, err
		}
		sum += n
	}
	return sum, nil
}
