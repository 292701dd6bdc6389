//go:build linux

package main

import (
	"fmt"
	"slices"
	"time"
)

// A result is two figures from one turn.
type result [2]float64

// A series is one figure of one contender, round by round.
type series []float64

// repeat runs the rounds, after one to warm up, and returns both figures of each contender.
func repeat(play func(round int) []result) [][2]series {
	all := make([][2]series, len(play(0)))
	for round := range *rounds {
		for i, r := range play(round + 1) {
			all[i][0], all[i][1] = append(all[i][0], r[0]), append(all[i][1], r[1])
		}
	}
	return all
}

// interleave gives each contender one turn a round, in rotation.
func interleave[T any](contenders []T, measure func(T) result) [][2]series {
	return repeat(func(round int) []result {
		results := make([]result, len(contenders))
		for offset := range contenders {
			i := (round + offset) % len(contenders)
			time.Sleep(50 * time.Millisecond) // for the last one to finish closing
			results[i] = measure(contenders[i])
		}
		return results
	})
}

func (s series) quantile(q float64) float64 {
	return slices.Sorted(slices.Values(s))[int(q*float64(len(s)))]
}

func (s series) median() float64 { return s.quantile(0.5) }

// to returns the median ratio and its quartiles. Ratios are taken within each round, since the machine's speed drifts.
func (s series) to(base series) string {
	ratios := make(series, len(s))
	for round := range s {
		ratios[round] = s[round] / base[round]
	}
	return ratios.spread()
}

func (s series) spread() string {
	return fmt.Sprintf("%.2f (%.2f-%.2f)", s.median(), s.quantile(0.25), s.quantile(0.75))
}
