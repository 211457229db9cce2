// Bench measures Tuplewood. Its in-process benchmarks run with "go test -bench".
package main

func main() {}
