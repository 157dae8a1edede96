package engine

func (r *run) switchesInTime() bool { return len(r.Switches().InTime) > 0 }

// warnOfRestarts tells where the scores of a method with memory are not those of solving with it.
func (r *run) warnOfRestarts(o Options, name string) {
	if r.switchesInTime() {
		o.warnf("the equations switch in time: %s is judged with its memory kept across the switches, but solving restarts it at each, "+
			"at another cost and error; a method without memory is judged as it is solved", name)
	}
}
