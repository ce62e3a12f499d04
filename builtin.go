package ksdft

import (
	"embed"
	"io/fs"
	"path"
	"slices"
	"strings"
)

//go:embed testdata/molecules
var files embed.FS

const folder = "testdata/molecules/"

// ExampleNames lists the built-in inputs: each YAML file, and each geometry that has none.
func ExampleNames() (names []string) {
	paths, _ := fs.Glob(files, folder+"*") // the pattern is valid
	for _, p := range paths {
		names = append(names, strings.TrimSuffix(path.Base(p), path.Ext(p)))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func read(name string) string {
	data, _ := files.ReadFile(folder + name)
	return string(data)
}

// Example returns an input with its atoms inline, so that it runs as it is. Its first line is a comment that describes it.
func Example(name string) (text string, found bool) {
	if !slices.Contains(ExampleNames(), name) {
		return "", false
	}
	settings := read(name + ".yaml")
	if settings == "" {
		settings = "# " + strings.Split(read(name+".xyz"), "\n")[1] + "\ngeometry: " + name + ".xyz\n"
	}
	var head, atoms strings.Builder
	for line := range strings.Lines(settings) {
		geometry, isGeometry := strings.CutPrefix(strings.TrimSpace(line), "geometry: ")
		if !isGeometry {
			head.WriteString(line)
			continue
		}
		for _, atom := range strings.Split(strings.TrimSpace(read(geometry)), "\n")[2:] {
			atoms.WriteString("  " + atom + "\n")
		}
	}
	return head.String() + "units: angstrom\natoms: |\n" + atoms.String(), true
}
