package printer

// drawing tracks evidence that the host treats the receiver as a screen, on which tabs and LFs only move the cursor.
// Each field counts down by lines, so the evidence expires once a page has scrolled by.
type drawing struct {
	recent    int32 // it has moved the cursor or the text, so there may be text ahead on any line
	addressed int32 // it has moved the cursor to another line
	laidOut   int32 // it has placed text on a screen that it has not cleared since, so no word may be moved
	vt52      int32 // it has used a code that only a VT52 has
	ambiguous int32 // it has used ESC D or ESC H, and nothing tells whether for a VT52 or a VT100
	reach     int32 // the column that this line's text went up to, before a CR or BS
	moved     bool  // it has moved the cursor by a sequence, at any time
	ecma      bool  // it has used a sequence that no VT52 has
}

func (d *drawing) feed(lines int) {
	if lines == 0 {
		return
	}
	d.reach = 0
	if d.recent|d.addressed|d.laidOut|d.vt52|d.ambiguous != 0 {
		for _, left := range [...]*int32{&d.recent, &d.addressed, &d.laidOut, &d.vt52, &d.ambiguous} {
			*left = int32(max(0, int(*left)-lines))
		}
	}
}

func (d *drawing) goBackFrom(column int) { d.reach = max(d.reach, int32(min(column, 1<<30))) }

func (d *drawing) move(toAnotherLine bool, r *rules) {
	d.moved, d.recent = true, r.screenLines
	if toAnotherLine {
		d.addressed, d.laidOut = r.screenLines, r.laidOutLines
	}
}

func (d *drawing) proveECMA() { d.ecma, d.vt52, d.ambiguous = true, 0, 0 }

// mayCrossText reports whether spaces from a column could blank out text that a tab would leave.
func (d *drawing) mayCrossText(column int) bool {
	return d.recent > 0 || d.moved && column < int(d.reach)
}
