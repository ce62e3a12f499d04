package main

import (
	"fmt"
	"log"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// x86 emits AVX2+FMA or AVX-512F through avo, which allocates the registers.
type x86 struct {
	avo     *build.Context
	target  target
	scalars []reg.GPVirtual
	vectors []reg.VecVirtual
	// literals are in the data section, by their bits.
	literals map[uint64]operand.Mem
}

func newX86() *x86 { return &x86{avo: build.NewContext(), literals: map[uint64]operand.Mem{}} }

func (m *x86) Begin(t target, name string, pointers, integers []string) {
	m.target, m.scalars, m.vectors = t, []reg.GPVirtual{nil}, []reg.VecVirtual{nil}
	m.avo.Function(name)
	m.avo.Attributes(attr.NOSPLIT)
	m.avo.SignatureExpr(fmt.Sprintf("func(%s *byte, %s int)", strings.Join(pointers, ", "), strings.Join(integers, ", ")))
}

func (m *x86) End() {
	m.avo.VZEROUPPER()
	m.avo.RET()
}

func (m *x86) Assembly() string {
	file, err := m.avo.Result()
	if err == nil {
		err = pass.Compile.Execute(file)
	}
	if err != nil {
		log.Fatal(err)
	}
	text, err := printer.NewGoAsm(printer.Config{}).Print(file)
	if err != nil {
		log.Fatal(err)
	}
	_, body, _ := strings.Cut(string(text), "\n\n") // drop avo's own header
	return body
}

func (m *x86) newScalar() (scalar, reg.GPVirtual) {
	m.scalars = append(m.scalars, m.avo.GP64())
	return scalar(len(m.scalars) - 1), m.scalars[len(m.scalars)-1]
}

func (m *x86) newVector() (vector, reg.VecVirtual) {
	r := m.avo.YMM()
	if m.target.vectorBytes == 64 {
		r = m.avo.ZMM()
	}
	m.vectors = append(m.vectors, r)
	return vector(len(m.vectors) - 1), r
}

func (m *x86) memory(a address) operand.Mem {
	mem := operand.Mem{Base: m.scalars[a.base], Disp: a.offset}
	if a.index != 0 {
		mem = mem.Idx(m.scalars[a.index], 1)
	}
	return mem
}

// precise picks the instruction for the target's precision.
func (m *x86) precise(single, double func(...operand.Op)) func(...operand.Op) {
	if m.target.elementBytes == 4 {
		return single
	}
	return double
}

func (m *x86) Scope(body func()) { body() }

func (m *x86) Argument(name string) scalar {
	s, r := m.newScalar()
	m.avo.Load(m.avo.Param(name), r)
	return s
}

func (m *x86) Constant(value int) scalar {
	s, r := m.newScalar()
	m.avo.MOVQ(operand.U32(value), r)
	return s
}

func (m *x86) Copy(from scalar) scalar {
	s, r := m.newScalar()
	m.avo.MOVQ(m.scalars[from], r)
	return s
}

func (m *x86) LoadIndex(a address) scalar {
	s, r := m.newScalar()
	m.avo.MOVLQSX(m.memory(a), r)
	return s
}

func (m *x86) Add(s, other scalar)      { m.avo.ADDQ(m.scalars[other], m.scalars[s]) }
func (m *x86) Multiply(s, other scalar) { m.avo.IMULQ(m.scalars[other], m.scalars[s]) }
func (m *x86) Prefetch(a address)       { m.avo.PREFETCHT0(m.memory(a)) }
func (m *x86) PrefetchOuter(a address)  { m.avo.PREFETCHT1(m.memory(a)) }
func (m *x86) Label(name string)        { m.avo.Label(name) }
func (m *x86) Release(...vector)        {}

func (m *x86) AddConstant(s scalar, constant int) {
	m.avo.ADDQ(operand.I32(constant), m.scalars[s])
}

func (m *x86) JumpIfZero(s scalar, label string) {
	m.avo.TESTQ(m.scalars[s], m.scalars[s])
	m.avo.JZ(operand.LabelRef(label))
}

func (m *x86) CountDown(s scalar, label string) {
	m.avo.DECQ(m.scalars[s])
	m.avo.JNZ(operand.LabelRef(label))
}

func (m *x86) Zero() vector {
	v, r := m.newVector()
	if m.target.vectorBytes == 64 {
		m.avo.VPXORQ(r, r, r) // VXORPS on ZMM would need AVX-512DQ
	} else {
		m.avo.VXORPS(r, r, r)
	}
	return v
}

func (m *x86) Load(a address) vector {
	v, r := m.newVector()
	m.avo.VMOVUPS(m.memory(a), r)
	return v
}

func (m *x86) Broadcast(a address) vector {
	v, r := m.newVector()
	m.precise(m.avo.VBROADCASTSS, m.avo.VBROADCASTSD)(m.memory(a), r)
	return v
}

func (m *x86) Splat(s scalar) vector {
	v, r := m.newVector()
	m.avo.VMOVQ(m.scalars[s], r.AsX())
	m.precise(m.avo.VBROADCASTSS, m.avo.VBROADCASTSD)(r.AsX(), r)
	return v
}

func (m *x86) Store(a address, v vector) { m.avo.VMOVUPS(m.vectors[v], m.memory(a)) }

func (m *x86) StoreSum(a address, v vector) {
	low, high := m.vectors[v].AsX(), m.avo.XMM()
	m.avo.VEXTRACTF128(operand.Imm(1), m.vectors[v], high)
	m.precise(m.avo.VADDPS, m.avo.VADDPD)(high, low, low)
	m.avo.VMOVHLPS(low, low, high)
	m.precise(m.avo.VADDPS, m.avo.VADDPD)(high, low, low)
	if m.target.elementBytes == 4 {
		m.avo.VMOVSHDUP(low, high)
		m.avo.VADDPS(high, low, low)
	}
	m.precise(m.avo.VMOVSS, m.avo.VMOVSD)(low, m.memory(a))
}

func (m *x86) Sum(v vector, a address) vector {
	sum, r := m.newVector()
	m.precise(m.avo.VADDPS, m.avo.VADDPD)(m.memory(a), m.vectors[v], r)
	return sum
}

func (m *x86) AddFrom(v vector, a address) {
	m.precise(m.avo.VADDPS, m.avo.VADDPD)(m.memory(a), m.vectors[v], m.vectors[v])
}

func (m *x86) MultiplyFrom(v vector, a address) {
	m.precise(m.avo.VMULPS, m.avo.VMULPD)(m.memory(a), m.vectors[v], m.vectors[v])
}

func (m *x86) MultiplyAdd(v, x, y vector) {
	m.precise(m.avo.VFMADD231PS, m.avo.VFMADD231PD)(m.vectors[x], m.vectors[y], m.vectors[v])
}

func (m *x86) MultiplyAddFrom(v, x vector, a address) {
	m.precise(m.avo.VFMADD231PS, m.avo.VFMADD231PD)(m.memory(a), m.vectors[x], m.vectors[v])
}

func (m *x86) Combine(op operation, v, x, y vector) {
	instructions := [...]func(...operand.Op){
		addition:       m.precise(m.avo.VADDPS, m.avo.VADDPD),
		multiplication: m.precise(m.avo.VMULPS, m.avo.VMULPD),
		division:       m.precise(m.avo.VDIVPS, m.avo.VDIVPD),
		maximum:        m.precise(m.avo.VMAXPS, m.avo.VMAXPD),
		isLess:         func(ops ...operand.Op) { m.avo.VCMPPD(append([]operand.Op{operand.Imm(1)}, ops...)...) },
		bitAnd:         m.avo.VANDPD,
		bitXor:         m.avo.VXORPD,
		integerSum:     m.avo.VPADDQ,
	}
	instructions[op](m.vectors[y], m.vectors[x], m.vectors[v])
}

func (m *x86) Sqrt(v vector) { m.precise(m.avo.VSQRTPS, m.avo.VSQRTPD)(m.vectors[v], m.vectors[v]) }

func (m *x86) Shift(v vector, bits int) {
	shift := m.avo.VPSLLQ
	if bits < 0 {
		shift, bits = m.avo.VPSRLQ, -bits
	}
	shift(operand.Imm(uint64(bits)), m.vectors[v], m.vectors[v])
}

func (m *x86) Literal(bits uint64) vector {
	if _, found := m.literals[bits]; !found {
		m.literals[bits] = m.avo.ConstData(fmt.Sprintf("literal%x", bits), operand.U64(bits))
	}
	v, r := m.newVector()
	m.avo.VBROADCASTSD(m.literals[bits], r)
	return v
}
