// What the gateway file says of this model, so that no block has to repeat it.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef DEVSGW_NETFILE_H
#define DEVSGW_NETFILE_H

#include "devsgw.hpp"

#include <fstream>
#include <sstream>

namespace devsgw {

inline std::string trimmed(std::string text) {
    text.erase(text.find_last_not_of(" \t\r") + 1);
    return text.erase(0, text.find_first_not_of(" \t"));
}

// Only devsgw can read a gateway file, so this reads the lines of `devsgw gen table`.
// A gateway hands them to its `program`. Other runs ask at their start, so they are never stale.
class GatewayFile {
public:
    struct Declared {
        bool isInput;
        std::string name;
        int32_t id;
        std::string type;  // empty if the blocks cannot carry it
    };

    std::string path, component, gateway, listen;
    devsgw_layout layout = {};
    std::vector<Declared> ports;

    // That of the gateway which started the model, or else the one that devsgw.conf in the
    // working directory names, or null.
    static std::shared_ptr<const GatewayFile> find() {
        static std::weak_ptr<const GatewayFile> ofThisRun;
        std::shared_ptr<const GatewayFile> file = ofThisRun.lock();
        const char *table = getenv("DEVSGW_TABLE"), *name = getenv("DEVSGW_COMPONENT");
        if (!file && table && name) ofThisRun = file = std::make_shared<GatewayFile>(name, table);
        std::ifstream settings("devsgw.conf");
        if (!file && settings) ofThisRun = file = std::make_shared<GatewayFile>(settings);
        return file;
    }

    GatewayFile(const char *name, const char *lines) : path("the gateway file"), component(name) {
        std::istringstream table(lines);
        read(table);
    }

    explicit GatewayFile(std::istream &settings) {
        std::string program = "devsgw";
        for (std::string line; std::getline(settings, line);) {
            const size_t equals = line.find('=');
            const std::string key = trimmed(line.substr(0, equals));
            const std::string value = equals == line.npos ? "" : trimmed(line.substr(equals + 1));
            if (key == "file") path = value;
            else if (key == "component") component = value;
            else if (key == "devsgw") program = value;
            else if (!key.empty() && key[0] != '#')
                throw std::runtime_error("devsgw.conf: `" + key + "` is not file, component or devsgw");
        }
        if (path.empty() || component.empty())
            throw std::runtime_error("devsgw.conf needs a `file =` and a `component =`");
        std::istringstream table(outputOf(shellWord(program) + " gen table -- " + shellWord(path) +
                                          " " + shellWord(component)));
        read(table);
    }

    const Declared &port(bool isInput, const std::string &nameOrId) const {
        std::string known;
        for (const Declared &each : ports) {
            if (each.isInput != isInput) continue;
            if (each.name == nameOrId || std::to_string(each.id) == nameOrId) return each;
            known += (known.empty() ? "" : ", ") + each.name + " (id " + std::to_string(each.id) + ")";
        }
        throw std::runtime_error(component + " in " + path + " has no " +
                                 (isInput ? "input `" : "output `") + nameOrId + "`; it has " +
                                 (known.empty() ? "none" : known));
    }

private:
    static std::string shellWord(const std::string &text) {
        std::string word = "'";
        for (const char c : text) word += c == '\'' ? "'\\''" : std::string(1, c);
        return word + "'";
    }

    std::string outputOf(const std::string &command) const {
        // Standard input carries the editor's commands.
        FILE *pipe = popen((command + " 2>&1 </dev/null").c_str(), "r");
        std::string output;
        for (int c; pipe && (c = fgetc(pipe)) != EOF;) output += char(c);
        if (pipe && pclose(pipe) == 0) return output;
        throw std::runtime_error("cannot read " + path + ", which devsgw.conf names:\n" + output);
    }

    // Warnings about the file come too, and have no tabs.
    void read(std::istream &table) {
        bool isUdp = false;
        for (std::string line; std::getline(table, line);) {
            std::istringstream row(line);
            std::string cells[5];
            for (std::string &cell : cells) std::getline(row, cell, '\t');
            const std::string &kind = cells[0];
            if (kind == "link") isUdp = cells[1] == "udp";
            else if (kind == "gateway") gateway = cells[1];
            else if (kind == "listen") listen = cells[1];
            else if (kind == "envelope") {
                layout.big_endian = cells[1] == "big";
                layout.pad = strtoul(cells[2].c_str(), nullptr, 10);
                layout.size = strtoul(cells[3].c_str(), nullptr, 10);
            } else if (kind == "input" || kind == "output") {
                const bool isPlain = cells[3][0] != '{' && (cells[4] == "big") == bool(layout.big_endian);
                ports.push_back({kind == "input", cells[1], int32_t(atol(cells[2].c_str())),
                                 isPlain ? cells[3] : ""});
            }
        }
        if (!isUdp)
            throw std::runtime_error(component + " in " + path +
                                     " needs a `udp` link and `envelope: network-msg`");
    }
};

}  // namespace devsgw

#endif
