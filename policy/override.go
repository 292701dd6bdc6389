package policy

// An Override sets one key of a config from outside the file, and is checked as the file is.
type Override struct {
	Key     string   // a path such as "log.level"; "routes.listen" is a key of a lone route
	Values  []string // one value, or the elements of a list
	Source  string   // what messages call it, such as "--listen"
	Default bool     // it yields to the file, and to the overrides before it
}

// PolicySettings is the Key of an [Override] whose values change the policy of the only route, as for [LoadWith].
const PolicySettings = "routes.set"
