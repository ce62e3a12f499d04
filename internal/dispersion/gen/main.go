// Command gen packs the reference C6 coefficients of DFT-D3 from the table dftd3.dat into the form that package dispersion embeds.
//
// usage: gen dftd3.dat c6.bin
package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"log"
	"os"
	"slices"
	"strconv"
	"strings"
)

const elements, perElement = 86, 5

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: gen dftd3.dat c6.bin")
	}
	if err := convert(os.Args[1], os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func convert(from, to string) error {
	text, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	var numbers []float64
	for _, field := range strings.Fields(string(text))[2:] {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return err
		}
		numbers = append(numbers, value)
	}

	// A record is C6, two references as Z + 100·(their index), and their coordination numbers.
	var counts [elements]uint8
	var coordination [elements * perElement]float32
	c6 := new([elements * perElement][elements * perElement]float32)
	slot := func(code float64) int { return (int(code)%100-1)*perElement + int(code)/100 }
	for record := range slices.Chunk(numbers, 5) {
		a, b := slot(record[1]), slot(record[2])
		if max(a, b) >= len(coordination) {
			continue
		}
		c6[a][b], c6[b][a] = float32(record[0]), float32(record[0])
		coordination[a], coordination[b] = float32(record[3]), float32(record[4])
		counts[a/perElement] = max(counts[a/perElement], uint8(a%perElement+1))
	}
	var used []int
	var values []float32
	for i, number := range coordination {
		if i%perElement < int(counts[i/perElement]) {
			used, values = append(used, i), append(values, number)
		}
	}
	for i, a := range used {
		for _, b := range used[:i+1] {
			values = append(values, c6[a][b])
		}
	}
	out := bytes.NewBuffer(counts[:])
	return errors.Join(binary.Write(out, binary.LittleEndian, values), os.WriteFile(to, out.Bytes(), 0o666))
}
