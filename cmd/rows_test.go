package cmd

import (
	"cmp"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

// This file reads the rows of the manual's tables from the code.

// sentence gives a phrase a capital letter and a full stop.
func sentence(phrase string) string {
	if phrase = strings.Join(strings.Fields(phrase), " "); phrase == "" {
		return ""
	}
	return strings.ToUpper(phrase[:1]) + strings.TrimSuffix(phrase[1:], ".") + "."
}

func meaning(phrase string) map[string]string { return map[string]string{"Meaning": sentence(phrase)} }

type schemaKey struct {
	Description   string
	Enum          []string
	Items         *schemaKey
	Properties    map[string]schemaKey
	PropertyOrder int
}

func (k schemaKey) below() map[string]schemaKey {
	if k.Items != nil {
		return k.Items.below()
	}
	return k.Properties
}

// cells splits a description such as `How long traffic runs. Default "120s".`
func (k schemaKey) cells() map[string]string {
	cells := map[string]string{"Meaning": k.Description}
	if match := regexp.MustCompile(`^(.*?) ?\bDefault:? (.*)\.$`).FindStringSubmatch(k.Description); match != nil {
		cells["Meaning"], cells["Default"] = match[1], match[2]
	}
	if slices.ContainsFunc(k.Enum, func(word string) bool { return !strings.Contains(cells["Meaning"], `"`+word+`"`) }) {
		cells["Meaning"] += ` One of "` + strings.Join(k.Enum, `", "`) + `".`
	}
	return cells
}

// keyRows has a section for each table of a scenario and for each protocol, and "top" for the keys outside any.
func keyRows(t *testing.T) (rows []row) {
	var root schemaKey
	if err := json.Unmarshal(topologies.Schema(), &root); err != nil {
		t.Fatal(err)
	}
	var walk func(section, prefix string, keys map[string]schemaKey)
	walk = func(section, prefix string, keys map[string]schemaKey) {
		for _, name := range slices.SortedFunc(maps.Keys(keys), func(a, b string) int { return keys[a].PropertyOrder - keys[b].PropertyOrder }) {
			path, below := prefix+name, keys[name].below()
			if choice, ok := catalog.Choose(name); ok && prefix == "routing." {
				rows = append(rows, settingRows(path, choice)...)
				continue
			}
			rows = append(rows, row{kind: "keys", section: section, path: path, branch: below != nil, cells: keys[name].cells()})
			switch {
			case path == "nodes.routing": // It repeats the keys of [routing].
			case prefix == "top." && name != "origin":
				walk(name, name+".", below)
			default:
				walk(section, path+".", below)
			}
		}
	}
	walk("top", "top.", root.Properties)
	return rows
}

func settingRows(section string, choice catalog.Choice) (rows []row) {
	published := catalog.Keys(choice.WithProfile(catalog.Published).Settings)
	for i, key := range catalog.Keys(choice.Settings) {
		cells := map[string]string{"Meaning": key.Doc, "Default": key.Value}
		if published[i].Value != key.Value {
			cells["Published"] = published[i].Value
		}
		rows = append(rows, row{kind: "keys", section: section, path: section + "." + key.Name, cells: cells})
	}
	return rows
}

// commandRows has a section for each heading of --help, named by its first word, and "shared" for the flags of many commands.
func commandRows() (rows []row) {
	const many = 4
	commands, takenBy := commands(catalog.Catalog{}), map[string][]string{}
	commands = slices.DeleteFunc(commands, func(c *cli.Command) bool { return c.Hidden })
	for _, command := range commands {
		for _, flag := range command.VisibleFlags() {
			takenBy[flag.String()] = append(takenBy[flag.String()], command.Name)
		}
	}
	for _, command := range commands {
		section := strings.ToLower(strings.Trim(strings.Fields(command.Category)[0], ","))
		path, usage := section+"."+command.Name, strings.TrimSpace(command.Name+" "+command.ArgsUsage)
		rows = append(rows, row{kind: "commands", section: section, path: path, name: usage, branch: true, cells: meaning(command.Usage)})
		for _, flag := range command.VisibleFlags() {
			spelling, cells := flagCells(flag)
			switch takers := takenBy[flag.String()]; {
			case len(takers) < many:
				rows = append(rows, row{kind: "commands", section: section, path: path + "." + flag.Names()[0], name: command.Name + " " + spelling, cells: cells})
			case takers[0] == command.Name:
				cells["Taken by"] = "`" + strings.Join(slices.Sorted(slices.Values(takers)), "`, `") + "`"
				rows = append(rows, row{kind: "commands", section: "shared", path: "shared." + flag.Names()[0], name: spelling, cells: cells})
			}
		}
	}
	return rows
}

// flagCells splits a line of --help, such as "--set K [ --set K ]\tchange it (default: none) [$VARIABLE]".
func flagCells(flag cli.Flag) (spelling string, cells map[string]string) {
	line := regexp.MustCompile(`^(.*?)(?: \[ .* \])?\t(.*?)(?: \(default: "?(.*?)"?\))?(?: \[(\$.*)\])?$`).FindStringSubmatch(flag.String())
	cells = meaning(line[2])
	if value := cmp.Or(line[4], line[3]); value != "" {
		cells["Meaning"] += " Default: " + value + "."
	}
	return line[1], cells
}

func exampleRows() (rows []row) {
	for _, example := range topologies.Examples() {
		rows = append(rows, row{kind: "examples", path: example.Name, cells: meaning(example.Summary)})
	}
	return rows
}

// eachNode visits the source of a package.
func eachNode(t *testing.T, pattern string, visit func(ast.Node)) {
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			visit(node)
		}
	}
}

// resultRows has the sections "result" and "account". A key's description is its field's comment, less "Name is".
func resultRows(t *testing.T) (rows []row) {
	comments, seen := map[string]string{}, map[reflect.Type]bool{}
	eachNode(t, "../emu/measure/*.go", func(node ast.Node) {
		if spec, ok := node.(*ast.TypeSpec); ok {
			for inner := range ast.Preorder(spec) {
				if field, ok := inner.(*ast.Field); ok && len(field.Names) == 1 {
					name := field.Names[0].Name
					comments[spec.Name.Name+"."+name] = regexp.MustCompile(`^`+name+` (is |are )?`).ReplaceAllString(field.Doc.Text(), "")
				}
			}
		}
	})
	var walk func(section, path string, of reflect.Type)
	walk = func(section, path string, of reflect.Type) {
		for of.Kind() == reflect.Pointer || of.Kind() == reflect.Slice {
			of = of.Elem()
		}
		if of.Kind() != reflect.Struct || seen[of] || of.PkgPath() != reflect.TypeFor[measure.Result]().PkgPath() {
			return
		}
		seen[of] = true
		for field := range of.Fields() {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if field.Anonymous {
				walk(section, path, field.Type)
			} else if field.IsExported() && key != "-" {
				rows = append(rows, row{kind: "results", section: section, path: path + "." + key, cells: meaning(comments[of.Name()+"."+field.Name])})
				n := len(rows)
				walk(section, path+"."+key, field.Type)
				rows[n-1].branch = len(rows) > n
			}
		}
	}
	walk("result", "result", reflect.TypeFor[measure.Result]())
	walk("account", "account", reflect.TypeFor[measure.Account]())
	return rows
}

// reasonRows takes the comment beside each constant, in the order of their values.
func reasonRows(t *testing.T) (rows []row) {
	eachNode(t, "../emu/measure/reason.go", func(node ast.Node) {
		if spec, ok := node.(*ast.ValueSpec); ok && len(rows) < measure.Reasons {
			rows = append(rows, row{kind: "reasons", path: measure.Reason(len(rows)).String(), cells: meaning(spec.Comment.Text())})
		}
	})
	return rows
}

// traceRows pairs the comments beside the types of event with the names that their String method lists.
func traceRows(t *testing.T) (rows []row) {
	var comments []string
	eachNode(t, "../emu/internal/model/observe/watch.go", func(node ast.Node) {
		if spec, ok := node.(*ast.ValueSpec); ok {
			comments = append(comments, spec.Comment.Text())
		}
		if word, ok := node.(*ast.BasicLit); ok && word.Kind == token.STRING && len(rows) < len(comments) {
			rows = append(rows, row{kind: "trace", path: strings.Trim(word.Value, `"`), cells: meaning(comments[len(rows)])})
		}
	})
	return slices.DeleteFunc(rows, func(r row) bool { return r.path == "release" })
}

func exitRows(t *testing.T) []row {
	rows := []row{{kind: "exits", path: "0", cells: meaning("the command succeeded")}}
	eachNode(t, "../internal/problem/problem.go", func(node ast.Node) {
		if spec, ok := node.(*ast.ValueSpec); ok && strings.HasPrefix(spec.Names[0].Name, "Code") {
			rows = append(rows, row{kind: "exits", path: spec.Values[0].(*ast.BasicLit).Value, cells: meaning(spec.Comment.Text())})
		}
	})
	return rows
}
