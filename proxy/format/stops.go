package format

import (
	"slices"

	"github.com/naoproxy/naoproxy/codec"
)

// stops is a sorted list of tab stops, or one at every so many places, or none.
// Finding a stop never costs more for being far away.
type stops struct {
	list   []uint16
	every  int
	unsure bool // the host changed one at a column that the head could not tell
}

func newStops(value codec.Value, every int) stops {
	switch value.Kind {
	case codec.Stops:
		list := make([]uint16, len(value.List))
		for i := range list {
			list[i] = uint16(value.List[i])
		}
		return stops{list: list}
	case codec.Every:
		return stops{every: int(value.N)}
	default:
		return stops{every: every}
	}
}

// upTo returns how many listed stops are at place or short of it.
func (s *stops) upTo(place int) int {
	count, _ := slices.BinarySearchFunc(s.list, place+1, func(stop uint16, limit int) int { return int(stop) - limit })
	return count
}

// after returns the first stop past place, or zero if there is none.
func (s *stops) after(place int) int {
	if next, missing := s.forward(place, 1); missing == 0 {
		return next
	}
	return 0
}

// forward goes n stops on from place. If they run out, it returns the last place and how many are missing.
func (s *stops) forward(place, n int) (reached, missing int) {
	if s.every > 0 {
		return place + n*s.every - (place-1)%s.every, 0
	}
	ahead := s.list[s.upTo(place):]
	taken := min(n, len(ahead))
	if taken > 0 {
		place = int(ahead[taken-1])
	}
	return place, n - taken
}

// back goes n stops back from place, or to 1 if they run out.
func (s *stops) back(place, n int) int {
	if s.every > 0 {
		return max(1, place-1-(place-2)%s.every-(n-1)*s.every)
	}
	if i := s.upTo(place-1) - n; i >= 0 {
		return int(s.list[i])
	}
	return 1
}

// A host can set stops up to this column.
const lastHostStop = 1024

// newHostStops returns the stops that a terminal starts with.
func newHostStops() *stops {
	list := make([]uint16, 0, lastHostStop/defaultTabWidth)
	for stop := defaultTabWidth + 1; stop <= lastHostStop; stop += defaultTabWidth {
		list = append(list, uint16(stop))
	}
	return &stops{list: list}
}

// set adds a stop to the list, or takes it out.
func (s *stops) set(place int, on bool) {
	if place > lastHostStop {
		return
	}
	switch i, listed := slices.BinarySearch(s.list, uint16(place)); {
	case on && !listed:
		s.list = slices.Insert(s.list, i, uint16(place))
	case listed && !on:
		s.list = slices.Delete(s.list, i, i+1)
	}
}
