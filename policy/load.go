package policy

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/internal/spelling"
	"github.com/naoproxy/naoproxy/policies"
	"github.com/naoproxy/naoproxy/policy/internal/yamlfile"
)

type (
	node   = yamlfile.Node
	fields = yamlfile.Fields
)

// A loader reads one file and all that it refers to.
type loader struct {
	*yamlfile.Reader
	drafts   map[string]*draft // policies already read, by identity
	chain    []link            // policies being read, outermost first
	settings Override          // for the policy of a lone route
	defaults routeDefaults
	sshKeys  map[string]*SSH // by their files, which a thousand routes may share
	hostKeys map[string]ssh.Signer
	pemFiles map[string]*pemFile // by path
	keyPairs map[keyPair]loadedPair
	claims   map[string][]claim // listening addresses, by port
	expiries map[string]time.Time
}

type link struct{ identity, name string }

func newLoader() *loader {
	mnemonics := map[string]string{}
	for _, option := range codec.NAOOptions() {
		mnemonics[strings.ToLower(option.String())] = Key(option)
	}
	return &loader{Reader: yamlfile.NewReader(mnemonics), drafts: map[string]*draft{}, claims: map[string][]claim{},
		sshKeys: map[string]*SSH{}, hostKeys: map[string]ssh.Signer{},
		pemFiles: map[string]*pemFile{}, keyPairs: map[keyPair]loadedPair{}}
}

// Load returns the preset with that name, or else the policy in the file at that path.
func Load(nameOrPath string) (*Policy, error) { return LoadWith(nameOrPath) }

// LoadWith is [Load] with settings on top, each as for the flag --set: "line_width=72",
// "to_host.line_end=cr", "carriage_return.pad=2". They are checked as a file is.
func LoadWith(nameOrPath string, settings ...string) (*Policy, error) {
	l := newLoader()
	reference := l.Scalar(&yamlfile.Source{}, nameOrPath)
	return l.policyResult(l.withSettings(l.referredDraft(reference, nameOrPath), Override{Values: settings}))
}

// Parse reads a policy from the contents of a file. The path appears in messages,
// and is what a relative extends starts from.
func Parse(path string, data []byte) (*Policy, error) {
	l := newLoader()
	root, _ := l.Parse(yamlfile.FileSource(path), data)
	return l.policyResult(l.fileDraft(root, fileIdentity(path)))
}

// LoadConfig reads a config file and applies the overrides to it.
// With an empty path, the overrides alone describe one route.
func LoadConfig(path string, overrides ...Override) (*Config, error) {
	config, _, err := ReadConfig(path, overrides...)
	if err != nil {
		return nil, err
	}
	return config, nil
}

// ReadConfig is [LoadConfig] for a program that watches its files. Even with an error, it returns the files that it
// read or looked for. It also returns as much of the config as it could read, or nil; such a partial config must not be
// served.
func ReadConfig(path string, overrides ...Override) (*Config, Files, error) {
	l := newLoader()
	config, err := l.readConfig(path, overrides)
	return config, Files{l.Files}, err
}

func (l *loader) readConfig(path string, overrides []Override) (*Config, error) {
	var data []byte
	if path != "" {
		var err error
		data, err = l.ReadFile(path)
		if err != nil {
			return nil, err
		}
	}
	root, ok := l.Parse(yamlfile.FileSource(path), data)
	if !ok {
		return nil, joinProblems(l.Problems)
	}
	if l.configVotes(root) < 0 {
		root.Fail("this is a policy, not a config: give it to --policy, with --upstream for the host")
		return nil, joinProblems(l.Problems)
	}
	for _, override := range overrides {
		switch path := strings.Split(override.Key, "."); {
		case override.Key == PolicySettings:
			l.settings = override
			if !root.Has("routes", "policy") {
				root.Put(l.Scalar(&yamlfile.Source{}, DefaultPreset), "routes", "policy")
			}
		case !override.Default || !root.Has(path...):
			// Reading the file reports what is in the way.
			root.Put(l.Values(&yamlfile.Source{Name: override.Source}, override.Values), path...)
		}
	}
	config := l.config(root)
	_, err := l.configResult(config)
	return config, err
}

// LoadFile reads a config file or a policy file, and tells them apart by their keys.
// Without an error, exactly one of its results is set.
func LoadFile(path string) (*Config, *Policy, error) {
	data, err := yamlfile.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	l := newLoader()
	root, _ := l.Parse(yamlfile.FileSource(path), data)
	if l.configVotes(root) > 0 {
		config, err := l.configResult(l.config(root))
		return config, nil, err
	}
	policy, err := l.policyResult(l.fileDraft(root, fileIdentity(path)))
	return nil, policy, err
}

func (l *loader) policyResult(d *draft) (*Policy, error) {
	if err := joinProblems(l.Problems); err != nil {
		return nil, err
	}
	policy := d.finish()
	policy.Warnings = append(tidy(l.Warnings), policy.Warnings...)
	return policy, nil
}

func (l *loader) configResult(config *Config) (*Config, error) {
	if err := joinProblems(l.Problems); err != nil {
		return nil, err
	}
	config.Warnings = tidy(l.Warnings)
	config.Expiries = l.expiries
	return config, nil
}

// configVotes is positive if a file's keys are mostly a config's, and negative if they are a policy's. It allows
// for keys that are misspelt or at the wrong depth, so that the advice is for the right kind of file.
func (l *loader) configVotes(n node) (toConfig int) {
	configKeys := slices.Concat(l.configFields(&Config{}).Keys(), routeKeyNames())
	allKeys := slices.Concat(configKeys, l.draftFields(&draft{}).Keys(), Keys())
	for written := range n.Pairs() {
		switch key, ok := spelling.Nearest(l.CanonicalKey(written.Raw()), allKeys); {
		case key == "routes":
			return n.Len()
		case key == "description": // both have it
		case slices.Contains(configKeys, key):
			toConfig++
		case ok:
			toConfig--
		}
	}
	return toConfig
}

// referredDraft reads the preset or file that n names. After a problem it returns an empty draft.
func (l *loader) referredDraft(n node, name string) *draft {
	data, isPreset := policies.Source(name)
	from, identity := &yamlfile.Source{Name: strings.ToLower(name)}, "preset "+strings.ToLower(name)
	if !isPreset {
		from = yamlfile.FileSource(n.Resolve(name))
		identity = fileIdentity(from.Name)
	}
	if start := slices.IndexFunc(l.chain, func(outer link) bool { return outer.identity == identity }); start >= 0 {
		var cycle []string
		for _, outer := range l.chain[start:] {
			cycle = append(cycle, outer.name)
		}
		n.Fail("policies extend each other in a cycle: " + strings.Join(append(cycle, from.Name), " -> "))
		return newDraft("")
	}
	if known, ok := l.drafts[identity]; ok {
		return known
	}
	if !isPreset {
		var err error
		data, err = l.ReadFile(from.Name)
		if err != nil {
			n.Fail(explainMissingPolicy(name, err))
			return newDraft("")
		}
	}
	root, _ := l.Parse(from, data)
	if l.configVotes(root) > 0 {
		root.Fail("this is a config, not a policy: name a preset or a policy file here, " +
			"or run it with naoproxy serve --config")
		return newDraft("")
	}
	return l.fileDraft(root, identity)
}

func explainMissingPolicy(name string, err error) string {
	if name == "" || errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(name, `./\`) {
		return fmt.Sprintf("%.60q is neither a preset nor a file; %s", name, spelling.Advice(name, policies.Names()))
	}
	return err.Error()
}

func (l *loader) fileDraft(n node, identity string) *draft {
	l.chain = append(l.chain, link{identity, n.Source().Name})
	l.drafts[identity] = l.draft(n, n.Source().Name)
	if n.Len() == 0 {
		l.drafts[identity].Warnings = []Problem{
			fromFile(n.Problem("the file is empty, so this policy changes nothing")),
		}
	}
	l.chain = l.chain[:len(l.chain)-1]
	return l.drafts[identity]
}

// fileIdentity is the same for every spelling of a path.
func fileIdentity(path string) string {
	absolute, _ := filepath.Abs(path)
	target, _ := filepath.EvalSymlinks(absolute)
	return cmp.Or(target, absolute, path)
}
