package input

import (
	"regexp"
	"slices"
	"strings"

	"ksdft/internal/dispersion"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/solvent"
)

// The keywords of Gaussian, ORCA, Q-Chem and Psi4.
var (
	asksSaddle      = regexp.MustCompile(`^(ts|optts|qst[23]|scants|.*neb-ts)$`)
	asksGeometry    = regexp.MustCompile(`^(|p|f|c|z|loose|normal|tight|verytight)opt(imi[sz]\w*)?$`)
	asksFrequencies = regexp.MustCompile(`^(num|an)?freq(uenc\w*)?$`)
	asksDispersion  = regexp.MustCompile(`(^|-)(g?d3\w*|d4)$`)
	asksZeroDamping = regexp.MustCompile(`(^|-)(gd3|d3zero|d30)$`)
	spinPrefix      = regexp.MustCompile(`^(u|ro|r)`)
)

// compareWith warns if another program's input asks for something else than the job does, and says which settings would match it.
func (j *Job) compareWith(request formats.Request) {
	asks := func(pattern *regexp.Regexp) bool { return slices.ContainsFunc(request.Words, pattern.MatchString) }
	var sets []string
	verb := "match it"
	if name, exact := functionalAmong(request.Words); name != "" {
		functional, _, suffix, _ := parseFunctional(name)
		kind := dispersion.None
		if suffix != "" || asks(asksDispersion) {
			kind = dispersion.UsualKind(functional)
		}
		if _, published := dispersion.DampingFor(functional, dispersion.ZeroDamped); published && asks(asksZeroDamping) {
			kind = dispersion.ZeroDamped
		}
		if functional != j.Functional || kind != j.Dispersion {
			sets = append(sets, "xc="+nameWith(functional, kind))
		}
		if !exact {
			verb = "come nearest"
		}
	}
	if name := request.Solvent; name != "" && j.Solvent.IsGas() {
		if known, found := solvent.Find(name); found {
			name = known.Name
		}
		if strings.ContainsAny(name, " ()") {
			name = "'" + name + "'"
		}
		sets = append(sets, "solvent="+name)
	}
	if asks(asksSaddle) && !j.Relax.Saddle && !request.IsPath {
		sets = append(sets, "relax.target=saddle")
	}
	if sets == nil {
		return
	}
	command := "run"
	switch {
	case request.IsPath:
		command = "path"
	case asks(asksGeometry) && asks(asksFrequencies) && !asks(asksSaddle):
		command = "relax --vib"
	case asks(asksGeometry) || asks(asksSaddle):
		command = "relax"
	case asks(asksFrequencies):
		command = "vib"
	}
	j.Warnings = append(j.Warnings, request.Place.Sprintf("what runs is %s. `ksdft %s --set %s` would %s", j.inWords(), command, strings.Join(sets, " --set "), verb))
}

// functionalAmong is the first word that names a functional of ksdft's, or else the nearest to one that names another.
func functionalAmong(words []string) (name string, exact bool) {
	for _, word := range words {
		for _, reading := range []string{word, spinPrefix.ReplaceAllString(word, "")} {
			functional, known, _, nearest := parseFunctional(reading)
			if known {
				return functional.String(), true
			}
			if name == "" && !strings.HasPrefix(reading, "scan") { // that is a kind of job
				name = nearest
			}
		}
	}
	return name, false
}

func (j *Job) inWords() string {
	text := MethodName(j.Functional.String(), j.Dispersion.String())
	if j.Solvent.IsGas() {
		text += " in the gas"
	} else {
		text += " in " + j.Solvent.String()
	}
	if j.Relax.Saddle {
		return text + ", and `relax` looks for a saddle point"
	}
	return text + ", and `relax` looks for a minimum"
}
