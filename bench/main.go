// Bench measures Tuplewood against its targets.
//
//	go run ./bench                                  everything that needs only Go
//	go run ./bench even hot --out results.json      some scenarios, added to a file
//	go run ./bench --peer http://127.0.0.1:8080     beside a server with OpenFGA's API
//	go run ./bench report --markdown results.json
//	go run ./bench chart results.json
//	go test ./bench -run '^$' -bench .              the engine alone, for profiling
//
// It builds the server, starts it on loopback with a temporary directory, and
// loads a generated workload whose right answers are known. Every reply is
// verified, and a wrong answer or an error fails the run; a missed target does
// not. What is compared is measured in turns, several times over, so that a
// ratio holds even if the machine's speed drifts.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/tuplewood/tuplewood/bench/internal/report"
)

type commands struct {
	Run    runCmd    `cmd:"" default:"withargs" help:"Measure. This is the default command."`
	Report reportCmd `cmd:"" help:"Print the tables of results files."`
	Chart  chartCmd  `cmd:"" help:"Draw the chart of results files."`
	Empty  emptyCmd  `cmd:"" help:"Serve the empty handler, as for another load generator."`
}

// A console is where a command writes its results, and its progress.
type console struct{ out, progress io.Writer }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := execute(ctx, os.Args[1:], console{os.Stdout, os.Stderr})
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func execute(ctx context.Context, args []string, c console) error {
	parser, err := kong.New(new(commands), kong.Name("bench"), kong.Description("Measure Tuplewood against its targets."),
		kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(c))
	if err != nil {
		return err
	}
	command, err := parser.Parse(args)
	if err != nil {
		return err
	}
	return command.Run()
}

type resultFiles struct {
	Files []string `arg:"" help:"Results files. Where several have a figure, the last counts."`
}

type reportCmd struct {
	resultFiles
	Markdown bool `help:"Print Markdown."`
}

func (r *reportCmd) Run(c console) error {
	results, err := report.Read(r.Files...)
	if err != nil {
		return err
	}
	format := results.Text
	if r.Markdown {
		format = results.Markdown
	}
	_, err = io.WriteString(c.out, format())
	return err
}

type chartCmd struct {
	resultFiles
	Out string `default:"docs/images/performance.svg" help:"The image to write."`
}

func (c *chartCmd) Run() error {
	results, err := report.Read(c.Files...)
	if err != nil {
		return err
	}
	image, err := results.Chart()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(c.Out), 0o755); err != nil {
		return err
	}
	return os.WriteFile(c.Out, []byte(image), 0o644)
}
