// Package tabs holds lists of tab stops, for the printer and the renderer. It knows no cursor.
package tabs

import (
	"slices"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/proxy/internal/engine/ecma48"
)

// DefaultWidth is the distance between a terminal's stops until they are changed.
const DefaultWidth = 8

// Stops is a sorted list of tab stops, or stops at a regular interval, or none. The cost of finding a stop does not
// depend on its distance.
type Stops struct {
	list   []uint16
	every  uint16
	Unsure bool // the host changed one at a column that the head could not tell
}

// New returns the stops of a value, or else one at every so many places.
func New(value codec.Value, every int) Stops {
	switch value.Kind {
	case codec.Stops:
		list := make([]uint16, len(value.List))
		for i := range list {
			list[i] = uint16(value.List[i])
		}
		return Stops{list: list}
	case codec.Every:
		return Stops{every: value.N}
	default:
		return Stops{every: uint16(every)}
	}
}

// Every returns the distance between regular stops, or zero if the stops are not regular.
func (s *Stops) Every() int { return int(s.every) }

// upTo returns how many listed stops are at place or short of it.
func (s *Stops) upTo(place int) int {
	count, _ := slices.BinarySearchFunc(s.list, place+1, func(stop uint16, limit int) int { return int(stop) - limit })
	return count
}

// After returns the first stop past place, or zero if there is none.
func (s *Stops) After(place int) int {
	if next, missing := s.Forward(place, 1); missing == 0 {
		return next
	}
	return 0
}

// Forward goes n stops on from place. If they run out, it returns the last place and how many are missing.
func (s *Stops) Forward(place, n int) (reached, missing int) {
	if every := s.Every(); every > 0 {
		return place + n*every - (place-1)%every, 0
	}
	ahead := s.list[s.upTo(place):]
	taken := min(n, len(ahead))
	if taken > 0 {
		place = int(ahead[taken-1])
	}
	return place, n - taken
}

// Back goes n stops back from place, or to 1 if they run out.
func (s *Stops) Back(place, n int) int {
	if every := s.Every(); every > 0 {
		return max(1, place-1-(place-2)%every-(n-1)*every)
	}
	if i := s.upTo(place-1) - n; i >= 0 {
		return int(s.list[i])
	}
	return 1
}

// A host can set stops up to this column.
const lastHostStop = 1024

// Changed carries out [ecma48.ChangeStops] at a place. Nil stands for the stops that a terminal starts with.
func (s *Stops) Changed(how, place int, unsure bool) *Stops {
	switch {
	case how == ecma48.NoStops:
		return &Stops{}
	case how != ecma48.StopHere && how != ecma48.NoStopHere:
		return s
	case s == nil:
		s = &Stops{}
		for stop := DefaultWidth + 1; stop <= lastHostStop; stop += DefaultWidth {
			s.list = append(s.list, uint16(stop))
		}
	}
	switch i, listed := slices.BinarySearch(s.list, uint16(place)); {
	case place > lastHostStop:
	case how == ecma48.StopHere && !listed:
		s.list = slices.Insert(s.list, i, uint16(place))
	case how == ecma48.NoStopHere && listed:
		s.list = slices.Delete(s.list, i, i+1)
	}
	s.Unsure = s.Unsure || unsure
	return s
}
