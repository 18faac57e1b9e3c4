package routing

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"meshtune/radio"
)

const (
	// ownedTable is NFT_TABLE_F_OWNER: only its socket may change such a table, not even a
	// firewall that flushes all rules, and the kernel deletes it when that socket closes.
	ownedTable = 2
	// dropVerdict is NF_DROP.
	dropVerdict = 0
	chainName   = "shunned"
)

// A table is a filter in nftables, with one chain at an interface's ingress.
type table struct {
	conn *netlink.Conn
	name string
}

type encoder = *netlink.AttributeEncoder

func openTable(iface string, peers []radio.MAC) (filter, error) {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, nil)
	if err != nil {
		return nil, err
	}
	t := &table{conn, fmt.Sprintf("meshtune-%d-%s", os.Getpid(), iface)}
	create := t.command(unix.NFT_MSG_NEWTABLE, netlink.Create|netlink.Excl, func(e encoder) { e.Uint32(unix.NFTA_TABLE_FLAGS, ownedTable) })
	hook := t.command(unix.NFT_MSG_NEWCHAIN, netlink.Create, func(e encoder) {
		e.String(unix.NFTA_CHAIN_NAME, chainName)
		e.String(unix.NFTA_CHAIN_TYPE, "filter")
		nest(e, unix.NFTA_CHAIN_HOOK, func(e encoder) {
			e.Uint32(unix.NFTA_HOOK_HOOKNUM, unix.NF_NETDEV_INGRESS)
			e.Uint32(unix.NFTA_HOOK_PRIORITY, 0)
			e.String(unix.NFTA_HOOK_DEV, iface)
		})
	})
	if err := t.commit(append([]netlink.Message{create, hook}, t.rules(peers)...)...); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return t, nil
}

func (t *table) set(peers []radio.MAC) error {
	flush := t.command(unix.NFT_MSG_DELRULE, 0, func(e encoder) { e.String(unix.NFTA_RULE_CHAIN, chainName) })
	return t.commit(append([]netlink.Message{flush}, t.rules(peers)...)...)
}

func (t *table) close() {
	// A program that we are just starting holds the socket open for a moment longer.
	_ = t.commit(t.command(unix.NFT_MSG_DELTABLE, 0, func(encoder) {}))
	_ = t.conn.Close()
}

func (t *table) rules(peers []radio.MAC) (rules []netlink.Message) {
	for _, p := range patternsFor(peers) {
		rules = append(rules, t.command(unix.NFT_MSG_NEWRULE, netlink.Create|netlink.Append, func(e encoder) {
			e.String(unix.NFTA_RULE_CHAIN, chainName)
			nest(e, unix.NFTA_RULE_EXPRESSIONS, p.expressions)
		}))
	}
	return rules
}

// expressions writes a rule that drops what matches.
func (p pattern) expressions(list encoder) {
	add := func(name string, fill func(encoder)) {
		nest(list, unix.NFTA_LIST_ELEM, func(e encoder) {
			e.String(unix.NFTA_EXPR_NAME, name)
			nest(e, unix.NFTA_EXPR_DATA, fill)
		})
	}
	for _, f := range p {
		add("payload", func(e encoder) {
			e.Uint32(unix.NFTA_PAYLOAD_DREG, unix.NFT_REG_1)
			e.Uint32(unix.NFTA_PAYLOAD_BASE, unix.NFT_PAYLOAD_LL_HEADER)
			e.Uint32(unix.NFTA_PAYLOAD_OFFSET, uint32(f.offset))
			e.Uint32(unix.NFTA_PAYLOAD_LEN, uint32(len(f.value)))
		})
		add("cmp", func(e encoder) {
			e.Uint32(unix.NFTA_CMP_SREG, unix.NFT_REG_1)
			e.Uint32(unix.NFTA_CMP_OP, unix.NFT_CMP_EQ)
			nest(e, unix.NFTA_CMP_DATA, func(e encoder) { e.Bytes(unix.NFTA_DATA_VALUE, []byte(f.value)) })
		})
	}
	add("immediate", func(e encoder) {
		e.Uint32(unix.NFTA_IMMEDIATE_DREG, unix.NFT_REG_VERDICT)
		nest(e, unix.NFTA_IMMEDIATE_DATA, func(e encoder) {
			nest(e, unix.NFTA_DATA_VERDICT, func(e encoder) { e.Uint32(unix.NFTA_VERDICT_CODE, dropVerdict) })
		})
	})
}

func nest(e encoder, kind uint16, fill func(encoder)) {
	e.Nested(kind, func(inner encoder) error {
		fill(inner)
		return nil
	})
}

// command returns a message about the table, or a chain or a rule in it.
func (t *table) command(kind netlink.HeaderType, flags netlink.HeaderFlags, fill func(encoder)) netlink.Message {
	e := netlink.NewAttributeEncoder()
	e.ByteOrder = binary.BigEndian
	e.String(unix.NFTA_TABLE_NAME, t.name) // chains and rules name their table by the same number
	fill(e)
	data, _ := e.Encode() // which fails only for attributes of 64 kB
	return netlink.Message{
		Header: netlink.Header{Type: unix.NFNL_SUBSYS_NFTABLES<<8 | kind, Flags: netlink.Request | flags},
		Data:   append([]byte{unix.NFPROTO_NETDEV, unix.NFNETLINK_V0, 0, 0}, data...),
	}
}

// commit has the kernel do all of the commands, or none.
func (t *table) commit(commands ...netlink.Message) error {
	mark := func(kind netlink.HeaderType) netlink.Message {
		return netlink.Message{
			Header: netlink.Header{Type: kind, Flags: netlink.Request},
			Data:   []byte{unix.AF_UNSPEC, unix.NFNETLINK_V0, 0, unix.NFNL_SUBSYS_NFTABLES},
		}
	}
	// Any error comes before this one acknowledgement.
	commands[len(commands)-1].Header.Flags |= netlink.Acknowledge
	batch := append(append([]netlink.Message{mark(unix.NFNL_MSG_BATCH_BEGIN)}, commands...), mark(unix.NFNL_MSG_BATCH_END))
	_, err := t.conn.SendMessages(batch)
	if err == nil {
		_ = t.conn.SetReadDeadline(time.Now().Add(answerLimit))
		_, err = t.conn.Receive()
	}
	if op, ok := errors.AsType[*netlink.OpError](err); ok {
		return op.Err
	}
	return err
}
