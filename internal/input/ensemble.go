package input

// Ensemble steers the comparison of several structures.
type Ensemble struct {
	// Window, unless 0, is how far above the lowest a structure may lie and still be worked on.
	Window float64
	// MirrorImages counts a chiral structure twice.
	MirrorImages bool
}

func ensembleOptions() []Option {
	return []Option{
		{Key: "ensemble.window", Type: "energy", Unit: "kcal/mol, kJ/mol, eV or Ha, as written", Default: "0", Example: "3 kcal/mol", set: setWindow,
			Help: "relax and reaction drop the structures that lie further above the lowest. 0 keeps all."},
		boolean("ensemble.mirror_images", "false", "Give a chiral structure twice the weight, for its mirror image, as conformers of an achiral molecule need.",
			func(b *builder) *bool { return &b.Ensemble.MirrorImages }),
	}
}

func setWindow(b *builder, v value) (err error) {
	if b.Ensemble.Window, err = v.energy(); err == nil && b.Ensemble.Window < 0 {
		return v.errorf("must not be negative")
	}
	return err
}
