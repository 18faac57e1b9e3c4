module rpc

go 1.26.0
