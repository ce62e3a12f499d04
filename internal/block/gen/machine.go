package main

// Registers are numbered from 1 in each function; 0 is no register.
type (
	scalar int
	vector int
)

// address is base + index + offset, in bytes.
type address struct {
	base, index scalar
	offset      int
}

func at(base scalar, offset int) address { return address{base: base, offset: offset} }

// machine is the instruction set that the kernels are written in.
// Destinations come first.
type machine interface {
	// Begin opens a function of pointer arguments followed by int arguments.
	Begin(t target, name string, pointers, integers []string)
	End()
	Assembly() string

	// Scope runs body, after which the scalars that it made are dead.
	Scope(body func())
	Argument(name string) scalar
	Constant(value int) scalar
	Copy(s scalar) scalar
	Add(s, other scalar)
	AddConstant(s scalar, constant int)
	Multiply(s, other scalar)
	LoadIndex(a address) scalar // a non-negative int32
	Prefetch(a address)
	PrefetchOuter(a address) // into the second-level cache

	Label(name string)
	JumpIfZero(s scalar, label string)
	CountDown(s scalar, label string) // decrements, and jumps unless zero

	Zero() vector
	Load(a address) vector
	Broadcast(a address) vector
	Splat(s scalar) vector // the float whose bits s holds, in every lane
	Store(a address, v vector)
	StoreSum(a address, v vector) // the sum of the lanes; destroys v
	Sum(v vector, a address) vector
	AddFrom(v vector, a address)
	MultiplyFrom(v vector, a address)
	MultiplyAdd(v, x, y vector)
	MultiplyAddFrom(v, x vector, a address)
	Combine(op operation, v, x, y vector) // v = x op y
	Sqrt(v vector)
	Shift(v vector, bits int)   // each double's bits to the left, or to the right if negative
	Literal(bits uint64) vector // a double in every lane
	// Release says that v is dead, for a back end that allocates as it goes.
	Release(v ...vector)
}

// operation is one of two vectors, lane by lane.
type operation int

const (
	addition operation = iota
	multiplication
	division
	maximum
	isLess // all bits set, or none
	bitAnd
	bitXor
	integerSum
)
