package policy

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/naoproxy/naoproxy/policies"
)

// A loader reads one file and all that it refers to.
type loader struct {
	problems   []Problem
	warnings   []Problem
	drafts     map[string]*draft  // policies already read, by identity
	chain      []link             // policies being read, outermost first
	claims     map[string][]claim // listening addresses, by port
	overridden map[*yaml.Node]*source
}

type link struct{ identity, name string }

func newLoader() *loader {
	return &loader{drafts: map[string]*draft{}, claims: map[string][]claim{}, overridden: map[*yaml.Node]*source{}}
}

func fileSource(path string) *source { return &source{name: path, dir: filepath.Dir(path)} }

// Load returns the preset with that name, or else the policy in the file at that path.
func Load(nameOrPath string) (*Policy, error) {
	l := newLoader()
	reference := node{loader: l, source: &source{}, yaml: scalarNode(nameOrPath)}
	return l.policyResult(reference.referredDraft(nameOrPath))
}

// Parse reads a policy from the contents of a file. The path appears in messages,
// and is what a relative extends starts from.
func Parse(path string, data []byte) (*Policy, error) {
	l := newLoader()
	root, _ := l.parse(fileSource(path), data)
	return l.policyResult(root.fileDraft(fileIdentity(path)))
}

// LoadConfig reads a config file and applies the overrides to it.
// With an empty path, the overrides alone describe one route.
func LoadConfig(path string, overrides ...Override) (*Config, error) {
	var data []byte
	if path != "" {
		var err error
		if data, err = readFile(path); err != nil {
			return nil, err
		}
	}
	l := newLoader()
	root, ok := l.parse(fileSource(path), data)
	if !ok {
		return nil, joinProblems(l.problems)
	}
	for _, override := range overrides {
		root.apply(override)
	}
	return l.configResult(root.config())
}

// LoadFile reads a config file or a policy file, and tells them apart by their keys.
// Without an error, exactly one of its results is set.
func LoadFile(path string) (*Config, *Policy, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, nil, err
	}
	l := newLoader()
	root, _ := l.parse(fileSource(path), data)
	if root.looksLikeConfig() {
		config, err := l.configResult(root.config())
		return config, nil, err
	}
	policy, err := l.policyResult(root.fileDraft(fileIdentity(path)))
	return nil, policy, err
}

func (l *loader) policyResult(d *draft) (*Policy, error) {
	if err := joinProblems(l.problems); err != nil {
		return nil, err
	}
	return d.finish(), nil
}

func (l *loader) configResult(config *Config) (*Config, error) {
	if err := joinProblems(l.problems); err != nil {
		return nil, err
	}
	config.Warnings = tidy(l.warnings)
	return config, nil
}

// looksLikeConfig allows for misspelt keys, so that the advice is for the right kind of file.
func (n node) looksLikeConfig() bool {
	configKeys := configFields(&Config{}).keys()
	allKeys := slices.Concat(configKeys, (&draft{}).fields().keys())
	lead := 0
	for i := 0; n.isMapping() && i < len(n.yaml.Content); i += 2 {
		switch key, ok := nearest(n.yaml.Content[i].Value, allKeys); {
		case key == "routes":
			return true
		case slices.Contains(configKeys, key):
			lead++
		case ok:
			lead--
		}
	}
	return lead > 0
}

// referredDraft reads the preset or file that n names. After a problem it returns an empty draft.
func (n node) referredDraft(name string) *draft {
	l := n.loader
	data, isPreset := policies.Source(name)
	from, identity := &source{name: strings.ToLower(name)}, "preset "+strings.ToLower(name)
	if !isPreset {
		from = fileSource(n.resolve(name))
		identity = fileIdentity(from.name)
	}
	if start := slices.IndexFunc(l.chain, func(outer link) bool { return outer.identity == identity }); start >= 0 {
		var cycle []string
		for _, outer := range l.chain[start:] {
			cycle = append(cycle, outer.name)
		}
		n.fail("policies extend each other in a cycle: " + strings.Join(append(cycle, from.name), " -> "))
		return newDraft("")
	}
	if known, ok := l.drafts[identity]; ok {
		return known
	}
	if !isPreset {
		var err error
		if data, err = readFile(from.name); err != nil {
			n.fail(explainMissingPolicy(name, err))
			return newDraft("")
		}
	}
	root, _ := l.parse(from, data)
	return root.fileDraft(identity)
}

func explainMissingPolicy(name string, err error) string {
	if name == "" || errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(name, `./\`) {
		return fmt.Sprintf("%.60q is neither a preset nor a file; %s", name, advice(name, policies.Names()))
	}
	return err.Error()
}

func (n node) fileDraft(identity string) *draft {
	l := n.loader
	l.chain = append(l.chain, link{identity, n.source.name})
	l.drafts[identity] = n.draft(n.source.name)
	if len(n.yaml.Content) == 0 {
		l.drafts[identity].Warnings = []Problem{n.problem("the file is empty, so this policy changes nothing")}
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
