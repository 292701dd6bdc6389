package testkit

import (
	"runtime/debug"
	"slices"
)

// UnderRaceDetector reports whether the tests were built with -race.
func UnderRaceDetector() bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
