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

// Only devsgw can read a gateway file, so this reads the declarations of `devsgw gen python`.
// It asks at the start of each run, so the answer is never stale.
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

    // The file that devsgw.conf in the working directory names, or null if there is none.
    static std::shared_ptr<const GatewayFile> find() {
        static std::weak_ptr<const GatewayFile> ofThisRun;
        std::shared_ptr<const GatewayFile> file = ofThisRun.lock();
        std::ifstream settings("devsgw.conf");
        if (!file && settings) ofThisRun = file = std::make_shared<GatewayFile>(settings);
        return file;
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
        std::istringstream module(outputOf(shellWord(program) + " gen python -- " + shellWord(path) +
                                           " " + shellWord(component)));
        read(module);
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

    static bool startsWith(const std::string &line, const std::string &start) {
        return line.compare(0, start.size(), start) == 0;
    }

    // Takes the rest of the line up to and with `mark`.
    static bool skipPast(std::string &line, const std::string &mark) {
        const size_t at = line.find(mark);
        if (at != line.npos) line.erase(0, at + mark.size());
        return at != line.npos;
    }

    // Takes the string literal that the line starts with. Anything else, such as None, is empty.
    static std::string takeString(std::string &line) {
        std::string text;
        if (!startsWith(line, "\"")) return text;
        size_t i = 1;
        for (; i + 1 < line.size() && line[i] != '"'; i++) text += line[line[i] == '\\' ? ++i : i];
        line.erase(0, i + 1);
        return text;
    }

    void read(std::istream &module) {
        bool isUdp = false, hasLayout = false;
        for (std::string line; std::getline(module, line);) {
            const bool isInput = startsWith(line, "IN_");
            if ((isInput || startsWith(line, "OUT_")) && skipPast(line, " = Port(")) {
                Declared port = {isInput, takeString(line), 0, ""};
                if (skipPast(line, ", ")) port.id = int32_t(atol(line.c_str()));
                if (skipPast(line, ", ")) port.type = takeString(line);
                if (line != ")") port.type.clear();
                ports.push_back(port);
            } else if (line == "class Component(UdpClient):") {
                isUdp = true;
            } else if (isUdp && skipPast(line, "layout=Layout(")) {
                hasLayout = true;
                layout.big_endian = takeString(line) == "big";
                if (skipPast(line, ", ")) layout.pad = strtoul(line.c_str(), nullptr, 10);
                if (skipPast(line, ", ")) layout.size = strtoul(line.c_str(), nullptr, 10);
            } else if (isUdp) {
                if (skipPast(line, "gateway: str | None = ")) gateway = takeString(line);
                if (skipPast(line, "listen: str | None = ")) listen = takeString(line);
            }
        }
        if (!hasLayout)
            throw std::runtime_error(component + " in " + path +
                                     " needs a `udp` link and `envelope: network-msg`");
    }
};

}  // namespace devsgw

#endif
