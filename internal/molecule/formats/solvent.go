package formats

import (
	"fmt"
	"strings"
)

var (
	continuumModel = lazily(`(?:^|[\s#!,/])(scrf|cpcmc?|smd|cosmo|alpb|pcm|sm8|sm12|ddx)\b(?:\s*\(\s*([^\s()=]+)\s*\))?`)
	solventName    = lazily(`solvent(?:name)?\s*[=(\s]\s*["']?((?:[\dn](?:,[\dn])+-)?[^\s,()"']+)`)
)

// solventAdvice ends a warning about a method, in lower case, that is not used. It is empty unless that has a continuum.
func (r *reader) solventAdvice(method string) string {
	model := continuumModel().FindStringSubmatch(method)
	if model == nil {
		return ""
	}
	name := UnnamedSolvent
	if named := solventName().FindStringSubmatch(method); named != nil {
		name = named[1]
	} else if model[1] == "scrf" { // Gaussian's default
		name = "water"
	} else if model[2] != "" {
		name = model[2]
	}
	name = strings.ToValidUTF8(name[:min(len(name), 40)], "")
	if r.Request.Solvent == "" || name != UnnamedSolvent {
		r.Request.Solvent = name
	}
	return fmt.Sprintf("; for its solvent, set `solvent: %s`", name)
}
