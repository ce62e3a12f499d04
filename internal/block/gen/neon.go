package main

import (
	"fmt"
	"log"
	"slices"
	"strings"
)

// neon emits arm64 assembly. Scalars take a new register each; vectors take the first free one.
type neon struct {
	text      strings.Builder
	target    target
	arguments []string
	scalars   int
	busy      [scratchVector]bool
}

const (
	scratchScalar = "R26"
	scratchVector = 31
)

// Encodings of instructions that the Go assembler has no name for.
const (
	opFADD  = 0x4e20d400
	opFMUL  = 0x6e20dc00
	opFADDP = 0x6e20d400
	opFDIV  = 0x6e20fc00
	opFMAX  = 0x4e20f400
	opFCMGT = 0x6ea0e400
	opFSQRT = 0x6ea1f800
)

func (m *neon) line(format string, operands ...string) {
	m.text.WriteString("\t" + format + " " + strings.Join(operands, ", ") + "\n")
}

func (m *neon) Begin(t target, name string, pointers, integers []string) {
	m.target, m.arguments = t, slices.Concat(pointers, integers)
	m.scalars, m.busy = 0, [scratchVector]bool{true}
	fmt.Fprintf(&m.text, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", name, 8*len(m.arguments))
}

func (m *neon) End()             { m.text.WriteString("\tRET\n") }
func (m *neon) Assembly() string { return "#include \"textflag.h\"\n" + m.text.String() }

func (m *neon) newScalar() scalar {
	m.scalars++
	if m.scalars > 25 {
		log.Fatal("neon: out of scalar registers")
	}
	return scalar(m.scalars)
}

// register skips R18, which the platform reserves.
func register(s scalar) string {
	if s <= 18 {
		s--
	}
	return fmt.Sprintf("R%d", s)
}

func (m *neon) newVector() vector {
	free := slices.Index(m.busy[:], false)
	if free < 0 {
		log.Fatal("neon: out of vector registers")
	}
	m.busy[free] = true
	return vector(free)
}

func (m *neon) Release(vectors ...vector) {
	for _, v := range vectors {
		m.busy[v] = false
	}
}

func (m *neon) lanes(v vector) string {
	if m.target.elementBytes == 4 {
		return fmt.Sprintf("V%d.S4", v)
	}
	return fmt.Sprintf("V%d.D2", v)
}

func whole(v vector) string        { return fmt.Sprintf("F%d", v) }
func immediate(value int) string   { return fmt.Sprintf("$%d", value) }
func (m *neon) Label(name string)  { m.text.WriteString(name + ":\n") }
func (m *neon) Prefetch(a address) { m.line("PRFM", m.displaced(a), "PLDL1KEEP") }

func (m *neon) PrefetchOuter(a address) { m.line("PRFM", m.displaced(a), "PLDL2KEEP") }

func (m *neon) encoded(name string, opcode int, v, x, y vector) {
	if m.target.elementBytes == 8 {
		opcode |= 1 << 22
	}
	fmt.Fprintf(&m.text, "\tWORD $%#x // %s %s, %s, %s\n", opcode|int(y)<<16|int(x)<<5|int(v), name, m.lanes(y), m.lanes(x), m.lanes(v))
}

func (m *neon) Scope(body func()) {
	before := m.scalars
	body()
	m.scalars = before
}

func (m *neon) Argument(name string) scalar {
	s := m.newScalar()
	m.line("MOVD", fmt.Sprintf("%s+%d(FP)", name, 8*slices.Index(m.arguments, name)), register(s))
	return s
}

func (m *neon) Constant(value int) scalar {
	s := m.newScalar()
	m.line("MOVD", immediate(value), register(s))
	return s
}

// displaced is the operand for a; an index is first added into the scratch register.
func (m *neon) displaced(a address) string {
	base := register(a.base)
	if a.index != 0 {
		m.line("ADD", register(a.index), base, scratchScalar)
		base = scratchScalar
	}
	return fmt.Sprintf("%d(%s)", a.offset, base)
}

func (m *neon) Copy(from scalar) scalar {
	s := m.newScalar()
	m.line("MOVD", register(from), register(s))
	return s
}

func (m *neon) LoadIndex(a address) scalar {
	s := m.newScalar()
	m.line("MOVWU", m.displaced(a), register(s))
	return s
}

func (m *neon) Add(s, other scalar)                { m.line("ADD", register(other), register(s)) }
func (m *neon) AddConstant(s scalar, constant int) { m.line("ADD", immediate(constant), register(s)) }
func (m *neon) Multiply(s, other scalar)           { m.line("MUL", register(other), register(s)) }
func (m *neon) JumpIfZero(s scalar, label string)  { m.line("CBZ", register(s), label) }

func (m *neon) CountDown(s scalar, label string) {
	m.line("SUB", immediate(1), register(s))
	m.line("CBNZ", register(s), label)
}

func (m *neon) Zero() vector {
	v := m.newVector()
	bytes := fmt.Sprintf("V%d.B16", v)
	m.line("VEOR", bytes, bytes, bytes)
	return v
}

func (m *neon) Load(a address) vector {
	v := m.newVector()
	m.line("FMOVQ", m.displaced(a), whole(v))
	return v
}

func (m *neon) Broadcast(a address) vector {
	base := register(a.base)
	if a.index != 0 {
		m.line("ADD", register(a.index), base, scratchScalar)
		base = scratchScalar
	}
	if a.offset != 0 {
		m.line("ADD", immediate(a.offset), base, scratchScalar)
		base = scratchScalar
	}
	v := m.newVector()
	m.line("VLD1R", "("+base+")", "["+m.lanes(v)+"]")
	return v
}

func (m *neon) Splat(s scalar) vector {
	v := m.newVector()
	m.line("VDUP", register(s), m.lanes(v))
	return v
}

func (m *neon) Store(a address, v vector) { m.line("FMOVQ", whole(v), m.displaced(a)) }

func (m *neon) StoreSum(a address, v vector) {
	m.encoded("FADDP", opFADDP, v, v, v)
	if m.target.elementBytes == 8 {
		m.line("FMOVD", whole(v), m.displaced(a))
		return
	}
	m.encoded("FADDP", opFADDP, v, v, v)
	m.line("FMOVS", whole(v), m.displaced(a))
}

func (m *neon) Sum(v vector, a address) vector {
	sum := m.Load(a)
	m.encoded("FADD", opFADD, sum, sum, v)
	return sum
}

func (m *neon) AddFrom(v vector, a address) {
	m.line("FMOVQ", m.displaced(a), whole(scratchVector))
	m.encoded("FADD", opFADD, v, v, scratchVector)
}

func (m *neon) MultiplyFrom(v vector, a address) {
	m.line("FMOVQ", m.displaced(a), whole(scratchVector))
	m.encoded("FMUL", opFMUL, v, v, scratchVector)
}

func (m *neon) MultiplyAdd(v, x, y vector) { m.line("VFMLA", m.lanes(x), m.lanes(y), m.lanes(v)) }

func (m *neon) MultiplyAddFrom(v, x vector, a address) {
	m.line("FMOVQ", m.displaced(a), whole(scratchVector))
	m.MultiplyAdd(v, x, scratchVector)
}

func (m *neon) Combine(op operation, v, x, y vector) {
	bytes := func(v vector) string { return fmt.Sprintf("V%d.B16", v) }
	switch op {
	case addition:
		m.encoded("FADD", opFADD, v, x, y)
	case multiplication:
		m.encoded("FMUL", opFMUL, v, x, y)
	case division:
		m.encoded("FDIV", opFDIV, v, x, y)
	case maximum:
		m.encoded("FMAX", opFMAX, v, x, y)
	case isLess:
		m.encoded("FCMGT", opFCMGT, v, y, x)
	case bitAnd:
		m.line("VAND", bytes(x), bytes(y), bytes(v))
	case bitXor:
		m.line("VEOR", bytes(x), bytes(y), bytes(v))
	case integerSum:
		m.line("VADD", m.lanes(x), m.lanes(y), m.lanes(v))
	}
}

func (m *neon) Sqrt(v vector) { m.encoded("FSQRT", opFSQRT, v, v, 0) }

func (m *neon) Shift(v vector, bits int) {
	name := "VSHL"
	if bits < 0 {
		name, bits = "VUSHR", -bits
	}
	m.line(name, immediate(bits), m.lanes(v), m.lanes(v))
}

func (m *neon) Literal(bits uint64) vector {
	v := m.newVector()
	m.line("MOVD", immediate(int(bits)), scratchScalar)
	m.line("VDUP", scratchScalar, m.lanes(v))
	return v
}
