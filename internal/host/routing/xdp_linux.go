package routing

import (
	"encoding/binary"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"

	"meshtune/radio"
)

// An xdpLink is a filter for kernels without nftables: the descriptor that holds a generic XDP
// program on an interface. It costs a copy of each frame, and needs CAP_BPF.
type xdpLink int

func openXDP(index int, peers []radio.MAC) (filter, error) {
	program, err := load(peers)
	if err != nil {
		return nil, err
	}
	defer unix.Close(program)
	link, err := bpf(unix.BPF_LINK_CREATE, &[...]uint32{uint32(program), uint32(index), unix.BPF_XDP, unix.XDP_FLAGS_SKB_MODE})
	if err != nil {
		return nil, err
	}
	return xdpLink(link), nil
}

func (l xdpLink) set(peers []radio.MAC) error {
	program, err := load(peers)
	if err != nil {
		return err
	}
	defer unix.Close(program)
	_, err = bpf(unix.BPF_LINK_UPDATE, &[...]uint32{uint32(l), uint32(program)})
	return err
}

func (l xdpLink) close() {
	// A program that we are just starting holds the descriptor open for a moment longer.
	_, _ = bpf(unix.BPF_LINK_DETACH, &[...]uint32{uint32(l)})
	_ = unix.Close(int(l))
}

func bpf[T any](command uintptr, attributes *T) (int, error) {
	result, _, errno := unix.Syscall(unix.SYS_BPF, command, uintptr(unsafe.Pointer(attributes)), unsafe.Sizeof(*attributes))
	if errno != 0 {
		return 0, errno
	}
	return int(result), nil
}

// load returns the descriptor of a program that drops the peers' routing packets.
func load(peers []radio.MAC) (int, error) {
	code, noLicence := compile(patternsFor(peers)), new(byte)
	var pinned runtime.Pinner
	defer pinned.Unpin()
	pinned.Pin(&code[0])
	pinned.Pin(noLicence)
	attributes := struct {
		kind, length  uint32
		code, licence uint64
	}{unix.BPF_PROG_TYPE_XDP, uint32(len(code)), uint64(uintptr(unsafe.Pointer(&code[0]))), uint64(uintptr(unsafe.Pointer(noLicence)))}
	for {
		// Any signal stops the kernel's verifier, and Go sends itself many.
		if program, err := bpf(unix.BPF_PROG_LOAD, &attributes); err != unix.EAGAIN { //nolint:errorlint // a bare errno
			return program, err
		}
	}
}

// An instruction is the kernel's bpf_insn.
type instruction struct {
	code, registers uint8
	offset          int16
	constant        int32
}

func op(code, to, from uint8, offset, constant int) instruction {
	if binary.NativeEndian.Uint16([]byte{0, 1}) == 1 {
		to, from = from, to // bit fields follow the order of bytes
	}
	return instruction{code, from<<4 | to, int16(offset), int32(constant)}
}

func compile(patterns []pattern) []instruction {
	const (
		result, context, start, end, scratch = 0, 1, 2, 3, 4
		drop, pass                           = 1, 2
	)
	finish := func(verdict int) []instruction {
		return []instruction{op(unix.BPF_ALU64|unix.BPF_MOV, result, 0, 0, verdict), op(unix.BPF_JMP|unix.BPF_EXIT, 0, 0, 0, 0)}
	}
	code := []instruction{
		op(unix.BPF_LDX|unix.BPF_MEM|unix.BPF_W, start, context, 0, 0),
		op(unix.BPF_LDX|unix.BPF_MEM|unix.BPF_W, end, context, 4, 0),
	}
	for _, p := range patterns {
		last := p[len(p)-1]
		code = append(code,
			op(unix.BPF_ALU64|unix.BPF_MOV|unix.BPF_X, scratch, start, 0, 0),
			op(unix.BPF_ALU64|unix.BPF_ADD, scratch, 0, 0, last.offset+len(last.value)),
			op(unix.BPF_JMP|unix.BPF_JGT|unix.BPF_X, scratch, end, 0, 0))
		// These jump to the next pattern.
		misses := []int{len(code) - 1}
		for _, f := range p {
			for i, value := range []byte(f.value) {
				code = append(code,
					op(unix.BPF_LDX|unix.BPF_MEM|unix.BPF_B, scratch, start, f.offset+i, 0),
					op(unix.BPF_JMP|unix.BPF_JNE, scratch, 0, 0, int(value)))
				misses = append(misses, len(code)-1)
			}
		}
		code = append(code, finish(drop)...)
		for _, at := range misses {
			code[at].offset = int16(len(code) - at - 1)
		}
	}
	return append(code, finish(pass)...)
}
